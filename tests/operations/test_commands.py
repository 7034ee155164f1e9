"""The `labpool` command, as the wheel installs it, run from another folder."""

import json
import os
import re
import socket
import subprocess
import sys

import pytest
from django.core.exceptions import ImproperlyConfigured

from labpool.config import environment
from tests.operations.processes import ROOT, until

pytestmark = pytest.mark.processes


@pytest.fixture(scope="module")
def site(install, template):
    site = install(like=template)
    target = site.folder / "installed"
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-compile"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", target, ROOT], check=True)
    site.program = [str(target / "bin" / "labpool")]
    site.environment["PYTHONPATH"] = str(target)
    del site.environment["DJANGO_SETTINGS_MODULE"]
    return site


def test_the_wheel_serves_styled_pages_and_watches_the_folder(site):
    exports = site.folder / "exports"
    exports.mkdir()
    (exports / "run.csv").write_text("well,ct\nA1,20\n")
    api = site.serve(LABPOOL_WATCH_DIR=str(exports), LABPOOL_WATCH_SECONDS="1")
    page = api.send("GET", "/login/")
    assets = re.findall(r'"(/static/[^"]+)"', page.text)
    assert {"css", "js", "svg"} <= {address.rpartition(".")[2] for address in assets}
    assert {api.send("GET", address).status_code for address in assets} == {200}
    assert "'unsafe" not in page.headers["Content-Security-Policy"]
    assert "Traceback" not in api.send("GET", "/api/v1/nothing/").text
    assert until(lambda: api.get("inbox/")["results"])[0]["name"] == "run.csv"
    assert f"Port {site.port} is in use" in site.complaint("serve", "--port", site.port)


def test_adduser_takes_a_password_from_its_input_and_refuses_a_name_twice(site):
    assert (
        site.output("adduser", "bench", "--role", "viewer", typed="pipette-all-day\n")
        == "Added bench as viewer.\n"
    )
    assert "name is taken" in site.complaint("adduser", "Bench", "--role", "viewer", "--token")
    assert "invalid choice" in site.complaint("adduser", "other", "--role", "chief")


def test_a_console_that_lacks_a_letter_stops_no_command(site):
    assert "\\u0141ukasz.zip" in site.output("backup", "Łukasz.zip", PYTHONIOENCODING="cp1252")


def test_a_token_is_printed_alone_and_stored_only_as_a_hash(site):
    assert re.fullmatch("[0-9a-f]{64}", site.token)
    assert site.token not in str(site.sql("SELECT * FROM knox_authtoken"))


def test_plan_and_read_need_no_database(site):
    unusable = {"DATABASE_URL": "nonsense"}
    plan = json.loads(site.output("plan", "--prevalence", "1.112%", "--json", **unusable))
    assert [item["pool_size"] for item in plan["optimum"][:2]] == [10, 23]
    (site.folder / "run.csv").write_text("Well,Sample,Target,Cq\nA01,P1,N1,Undetermined\n")
    assert site.output("read", "results", "run.csv", **unusable).splitlines()[1].startswith("A1,P1,N1,")


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        ("plan --prevalence lots", {}, "prevalence"),
        ("read specimens absent.csv", {}, "absent.csv"),
        ("restore absent.zip", {}, "absent.zip: No such file"),
        ("serve", {"LABPOOL_TIME_ZONE": "Berlin"}, "LABPOOL_TIME_ZONE"),
        ("serve", {"LABPOOL_DATA_DIR": f"{os.devnull}/data"}, "LABPOOL_DATA_DIR"),
    ],
)
def test_a_mistake_gives_one_line(site, arguments, settings, cause):
    assert cause.lower() in site.complaint(*arguments.split(), **settings).lower()


def test_a_database_that_does_not_answer_gives_one_line_without_its_password(site):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"postgres://lab:hunter2@127.0.0.1:{deaf.getsockname()[1]}/lab"
        line = site.complaint("backup", "lab.zip", DATABASE_URL=url)
    assert "the database cannot be used" in line
    assert "hunter2" not in line


@pytest.mark.parametrize(
    ("name", "value", "read"),
    [
        ("DATABASE_URL", "mysql://lab:hunter2@db/lab", lambda: environment.database(ROOT)),
        ("DATABASE_URL", "postgres://lab:hunter2#@db/lab", lambda: environment.database(ROOT)),
        ("DATABASE_URL", "postgres://lab:hunter2@db", lambda: environment.database(ROOT)),
        ("REDIS_URL", "localhost:6379", environment.redis_url),
        ("REDIS_URL", "rediss://:hunter2@localhost?ssl_ca_certs=/absent.pem", environment.redis_url),
        ("REDIS_URL", "rediss://:hunter2@localhost?ssl_cert_reqs=yes", environment.redis_url),
        ("LABPOOL_TIME_ZONE", "../Europe", environment.time_zone),
        ("LABPOOL_ALLOWED_HOSTS", "lab, lab.example.org:8000", environment.host_names),
        ("LABPOOL_HTTPS", "ture", lambda: environment.switch("LABPOOL_HTTPS")),
        ("LABPOOL_IDLE_MINUTES", "0", lambda: environment.whole_number("LABPOOL_IDLE_MINUTES", 1)),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, name, value, read):
    monkeypatch.setenv(name, value)
    with pytest.raises(ImproperlyConfigured, match=f"^{name}") as error:
        read()
    assert "hunter2" not in str(error.value)
