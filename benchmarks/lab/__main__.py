"""python -m benchmarks.lab [--only sqlite|postgresql] [--postgres URL] [--seconds N]"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import psycopg2

SPECIMENS = {"sqlite": 100_000, "postgresql": 1_000_000}


@contextmanager
def scratch_database(server_url: str) -> Iterator[str]:
    name = f"labpool_benchmark_{os.getpid()}"
    with closing(psycopg2.connect(server_url)) as connection:
        connection.autocommit = True
        connection.cursor().execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
        finally:
            connection.cursor().execute(f"DROP DATABASE {name} WITH (FORCE)")


def measure(specimens: int, database_url: str, seconds: int) -> int:
    """In a process of its own, as Django's settings cannot be changed once read."""
    with tempfile.TemporaryDirectory() as folder:
        kept = {name: value for name, value in os.environ.items() if not name.startswith("LABPOOL_")}
        environment = kept | {"LABPOOL_DATA_DIR": folder, "DATABASE_URL": database_url, "REDIS_URL": ""}
        environment["DJANGO_SETTINGS_MODULE"] = "labpool.settings"
        start = f"import django; django.setup(); from {__package__}.measures import main; "
        start += f"main({specimens}, {seconds})"
        return subprocess.run([sys.executable, "-c", start], env=environment, check=False).returncode


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.lab")
    parser.add_argument("--only", choices=list(SPECIMENS))
    parser.add_argument(
        "--postgres", default="postgres://127.0.0.1/postgres", help="a server to make a scratch database on"
    )
    parser.add_argument("--seconds", type=int, default=60, help="of simultaneous users")
    given = parser.parse_args()
    failed = 0
    if given.only != "postgresql":
        failed |= measure(SPECIMENS["sqlite"], "", given.seconds)
    if given.only != "sqlite":
        try:
            with scratch_database(given.postgres) as url:
                failed |= measure(SPECIMENS["postgresql"], url, given.seconds)
        except psycopg2.OperationalError as error:
            sys.exit(f"No PostgreSQL at {given.postgres}: {' '.join(str(error).split())}")
    sys.exit(failed)


main()
