"""Keeps a release's interface beside the tests: `python -m tests.released.record CHECKOUT VERSION`."""

import gzip
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).parent


def _answer(checkout, *arguments):
    with tempfile.TemporaryDirectory() as data:
        ours = ("LABPOOL_", "DATABASE_URL", "REDIS_URL", "DJANGO_")
        plain = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
        environment = plain | {"PYTHONPATH": str(checkout), "LABPOOL_DATA_DIR": data}
        return json.loads(
            subprocess.check_output([sys.executable, *arguments], cwd=checkout, env=environment)
        )


def surface_of(checkout):
    return _answer(checkout, HERE / "python_surface.py")


def record(checkout, version):
    parts = {
        "openapi": _answer(checkout, "manage.py", "spectacular", "--format", "openapi-json"),
        "python": surface_of(checkout),
    }
    text = json.dumps(parts, separators=(",", ":"))
    (HERE / f"{version}.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve(), sys.argv[2])
