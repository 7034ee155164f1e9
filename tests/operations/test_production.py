"""The very commands of docker-compose.yml as plain processes, and both servers behind an HTTPS proxy."""

import re
import socket
import sys
from urllib.parse import urlsplit

import pytest
import requests

from tests.operations.installation import Api
from tests.operations.processes import COMPOSE, ROOT, spare_port, until

pytestmark = pytest.mark.processes
NAME, PASSWORD = "labpool.example.org", "pipette-all-day"
FORWARDED = {"Host": NAME, "X-Forwarded-Proto": "https", "X-Forwarded-For": "192.0.2.1"}
DOT_ENV = {
    "POSTGRES_PASSWORD": "unused",
    "LABPOOL_TIME_ZONE": "Europe/Berlin",
    "LABPOOL_ALLOWED_HOSTS": NAME,
    "LABPOOL_HTTPS": "1",
    "LABPOOL_WATCH_SECONDS": "1",
}


def interpolated(value):
    return re.sub(r"\$\{(\w+):[-?]([^}]*)\}", lambda found: DOT_ENV.get(found[1], found[2]), value)


def here(site, words):
    """With this test's address and folder for the container's."""
    words = [re.sub(r"[\d.]+:8000", f"127.0.0.1:{site.port}", word) for word in words]
    return [word.replace(" /data ", f" {site.data} ") for word in words]


def behind_proxy(port, token):
    api = Api(f"http://127.0.0.1:{port}", token)
    api.headers |= FORWARDED
    return api


@pytest.fixture(scope="module")
def site(install, postgresql, redis):
    site = install(server_url=postgresql.url)
    (site.folder / "exports").mkdir()
    local = {
        "DATABASE_URL": site.environment["DATABASE_URL"],
        "REDIS_URL": redis.url,
        "LABPOOL_WATCH_DIR": str(site.folder / "exports"),
        "HOME": str(site.folder),
    }
    site.environment |= {name: interpolated(value) for name, value in COMPOSE["web"]["environment"].items()}
    site.environment |= local
    program = site.folder / "labpool"
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{ROOT}/manage.py" "$@"\n')
    program.chmod(0o755)
    site.environment["PATH"] += f":{site.folder}"
    site.gunicorn = site.start(here(site, COMPOSE["web"]["command"])).listening_on(site.port)
    site.work()
    site.beat = site.start(COMPOSE["beat"]["command"])
    site.token = site.output("adduser", "lims", "--role", "supervisor", "--token").strip()
    site.output("adduser", "bench", "--role", "technician", typed=PASSWORD)
    return site


@pytest.fixture(scope="module", params=["gunicorn", "waitress"])
def server(request, site):
    if request.param == "gunicorn":
        return behind_proxy(site.port, site.token), site.gunicorn
    port = spare_port()
    process = site.start([*site.program, "serve", "--port", port]).listening_on(port)
    return behind_proxy(port, site.token), process


def test_the_compose_file_fits_its_schema_and_has_no_password_or_root(site):
    schema = ["--builtin-schema", "vendor.compose-spec", ROOT / "docker-compose.yml"]
    assert site.execute(["check-jsonschema", *schema]).returncode == 0
    assert re.fullmatch(r"postgres:\d+-[a-z]+", COMPOSE["postgres"]["image"])  # one Debian, one collation
    assert all("healthcheck" in service for service in COMPOSE.values())
    assert COMPOSE["postgres"]["environment"]["POSTGRES_PASSWORD"].startswith("${POSTGRES_PASSWORD:?")
    assert [name for name, service in COMPOSE.items() if "ports" in service] == ["web"]
    assert re.findall(r"^USER (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE) == ["10001"]


def test_the_deployment_check_is_clean(site):
    assert "no issues" in site.output("check", "--deploy", "--fail-level", "WARNING")


def test_the_worker_imports_beat_finds_the_export_and_all_are_healthy(site):
    api = behind_proxy(site.port, site.token)
    code = api.assay()
    assert api.end_of(api.import_specimens(code, 2001))["result"]["registered"] == 2001
    [plate] = api.post("batches/", {"assay": code, "limit": 20})["plates"]
    (site.folder / "exports" / f"{plate}.csv").write_text("well,ct\nA1,20\n")
    assert until(lambda: api.get("inbox/")["results"])[0]["plate"] == plate
    for name in ("web", "worker", "beat"):
        kind, *words = here(site, COMPOSE[name]["healthcheck"]["test"])
        done = site.execute(words if kind == "CMD" else ["sh", "-c", *words])
        assert done.returncode == 0, done.stderr
    assert site.worker.log.count("ERROR") == site.beat.log.count("ERROR") == 0


def test_behind_the_proxy_plain_http_is_redirected_and_links_are_https(server):
    api, _ = server
    plain = api.send("GET", "/login/", headers={"X-Forwarded-Proto": "http"})
    assert (plain.status_code, plain.headers["Location"]) == (301, f"https://{NAME}/login/")
    assert "max-age=31536000" in api.send("GET", "/login/").headers["Strict-Transport-Security"]
    assert api.get("audit/?page_size=1")["next"].startswith(f"https://{NAME}/")
    assert api.send("GET", "/static/css/base.css").status_code == 200
    assert api.send("GET", "/login/", headers={"Host": "other.example.org"}).status_code == 400


def log_in(api, password, forwarded_for):
    token = api.send("GET", "/login/").cookies["csrftoken"]
    headers = {"Origin": f"https://{NAME}", "Cookie": f"csrftoken={token}", "X-Forwarded-For": forwarded_for}
    form = {"username": "bench", "password": password, "csrfmiddlewaretoken": token}
    return api.send("POST", "/login/", data=form, headers=headers)


def test_behind_the_proxy_wrong_passwords_lock_out_only_the_pc_they_came_from(site, server):
    api, _ = server
    site.sql("DELETE FROM axes_accessattempt")
    for attempt in range(5):
        log_in(api, "wrong", f"198.51.100.{attempt}, 192.0.2.7")
    assert log_in(api, PASSWORD, "192.0.2.7:50123").status_code == 429
    elsewhere = log_in(api, PASSWORD, "2001:db8::8")
    assert elsewhere.status_code == 302
    assert [cookie.secure for cookie in elsewhere.cookies if cookie.name == "labpool"] == [True]


def test_the_log_of_a_database_error_names_the_route_and_no_specimen(site, server):
    api, process = server
    code = api.assay()
    site.sql("ALTER TABLE lab_specimen ADD CONSTRAINT unlucky CHECK (barcode <> 'PRIVATE13')")
    answer = api.send("POST", "specimens/?note=PRIVATE14", json={"assay": code, "barcode": "PRIVATE13"})
    site.sql("ALTER TABLE lab_specimen DROP CONSTRAINT unlucky")
    assert answer.status_code == 500
    assert "POST /api/v1/specimens/ answered 500" in process.log
    assert "CheckViolation on unlucky" in process.log
    assert "PRIVATE" not in process.log + answer.text


def in_chunks(api, method, route, *, headers=None, **body):
    """With no Content-Length, as Java's and Node's clients send a body by default."""
    whole = requests.Request(method, api.address, **body).prepare()
    data = whole.body if isinstance(whole.body, bytes) else whole.body.encode()
    pieces = (data[start : start + 7] for start in range(0, len(data), 7))
    headers = {"Content-Type": whole.headers["Content-Type"]} | (headers or {})
    answer = api.send(method, route, data=pieces, headers=headers)
    assert answer.request.headers["Transfer-Encoding"] == "chunked"
    return answer


def test_a_chunked_body_is_read_as_json_as_a_file_and_as_a_pages_form(site, server):
    api, _ = server
    batch = api.batch(8)
    at = f"batches/{batch['id']}/"
    stale = api.get(at)["state"]
    api.run(batch, batch["plates"])
    assert in_chunks(api, "POST", at + "release/", json={"seen": stale}).status_code == 409
    assert in_chunks(api, "POST", at + "release/", data={"seen": stale}).status_code == 409

    code = api.assay()
    upload = {"data": {"assay": code}, "files": {"file": ("day.csv", "barcode\nTUBE1\nTUBE2\n")}}
    assert in_chunks(api, "POST", "specimens/import/", **upload).json()["count"] == 2
    specimen = f"specimens/{api.get(f'specimens/?assay={code}')['results'][0]['id']}/"
    assert in_chunks(api, "PATCH", specimen, json={"cohort": "Ward 3"}).json()["cohort"] == "Ward 3"

    site.sql("DELETE FROM axes_accessattempt")
    token = api.send("GET", "/login/").cookies["csrftoken"]
    headers = {"Origin": f"https://{NAME}", "Cookie": f"csrftoken={token}"}
    form = {"username": "bench", "password": PASSWORD, "csrfmiddlewaretoken": token}
    assert in_chunks(api, "POST", "/login/", data=form, headers=headers).status_code == 302


@pytest.mark.parametrize(
    "rest", ["Content-Length: 40\r\n\r\nnote=ok", "Transfer-Encoding: chunked\r\n\r\n7\r\nnote=ok\r\n"]
)
def test_a_release_whose_body_breaks_off_releases_nothing(server, rest):
    api, _ = server
    batch = api.batch(8)
    api.run(batch, batch["plates"])
    headers = api.headers | {"Content-Type": "application/x-www-form-urlencoded"}
    lines = [f"POST /api/v1/batches/{batch['id']}/release/ HTTP/1.1", *map(": ".join, headers.items()), rest]
    with socket.create_connection(("127.0.0.1", urlsplit(api.address).port), timeout=60) as client:
        client.sendall("\r\n".join(lines).encode())
        client.shutdown(socket.SHUT_WR)
        assert client.recv(12) in (b"HTTP/1.1 400", b"")  # waitress hangs up
    assert api.post(f"batches/{batch['id']}/release/")["released"] == 8


def test_a_chunked_body_has_the_same_size_limit(server):
    api, _ = server
    spaces = (b" " * 1024 * 1024 for _ in range(31))
    answer = api.send("POST", "specimens/", data=spaces, headers={"Content-Type": "application/json"})
    assert (answer.status_code, answer.json()["detail"]) == (400, "The body is larger than 30 MB.")
