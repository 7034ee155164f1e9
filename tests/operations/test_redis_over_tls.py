import shutil
import subprocess
from contextlib import nullcontext

import pytest
from celery import Celery

from labpool import celery
from labpool.config import environment
from tests.needs import absent
from tests.operations.processes import Process, spare_port

pytestmark = pytest.mark.processes


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A Redis whose certificate is self-signed, and is for localhost."""
    if not (shutil.which("redis-server") and shutil.which("openssl")):
        absent("Redis or openssl")
    folder, port = tmp_path_factory.mktemp("tls"), spare_port()
    request = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out ca.pem"
    )
    names = "-subj /CN=localhost -addext subjectAltName=DNS:localhost"
    subprocess.run(f"{request} {names}".split(), cwd=folder, check=True, capture_output=True)
    tls = f"--tls-port {port} --tls-cert-file ca.pem --tls-key-file key.pem --tls-auth-clients no"
    process = Process(f"redis-server --bind 127.0.0.1 --port 0 {tls}".split(), folder).listening_on(port)
    yield {"port": port, "ca": folder / "ca.pem"}
    process.kill()


@pytest.mark.parametrize(
    ("address", "trusted"),
    [
        ("localhost:{port}/0", False),
        ("localhost:{port}/0?ssl_ca_certs={ca}", True),
        ("127.0.0.1:{port}/0?ssl_ca_certs={ca}", False),
        ("localhost:{port}/0?ssl_cert_reqs=none", True),
    ],
)
def test_a_job_is_sent_only_to_a_redis_that_proves_its_name(server, monkeypatch, address, trusted):
    monkeypatch.setenv("REDIS_URL", f"rediss://{address.format(**server)}")
    with Celery(broker=environment.redis_url(), set_as_current=False) as app:
        monkeypatch.setattr(celery, "app", app)
        with (
            nullcontext() if trusted else pytest.raises(celery.BrokerDown, match="certificate is not trusted")
        ):
            celery.send("labpool.run_job", "1")
