"""A lab to throw away, on each kind of database."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from urllib.parse import urlsplit

import psycopg2

DATABASES = ("sqlite", "postgresql")


def _specimens(text: str) -> int:
    if not text.isdecimal() or int(text) < 2000:
        raise argparse.ArgumentTypeError("give a number from 2000 up")
    return int(text)


def parser(program: str) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(prog=f"python -m {program}")
    options.add_argument("--only", choices=DATABASES)
    options.add_argument(
        "--postgres", default="postgres://127.0.0.1/postgres", help="a server to make a scratch database on"
    )
    options.add_argument("--specimens", type=_specimens, help="in the history, for a quicker run")
    return options


@contextmanager
def _database_on(server_url: str) -> Iterator[str]:
    name = f"labpool_benchmark_{os.getpid()}"
    try:
        connection = psycopg2.connect(server_url)
    except psycopg2.OperationalError as error:
        sys.exit(f"No PostgreSQL at {server_url}: {' '.join(str(error).split())}")
    with closing(connection):
        connection.autocommit = True
        connection.cursor().execute(f"CREATE DATABASE {name}")
        try:
            yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
        finally:
            connection.cursor().execute(f"DROP DATABASE {name} WITH (FORCE)")


@contextmanager
def lab(database: str, server_url: str) -> Iterator[dict[str, str]]:
    """Gives the environment in which labpool uses it."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("LABPOOL_")}
    with (
        tempfile.TemporaryDirectory() as folder,
        _database_on(server_url) if database == "postgresql" else nullcontext("") as url,
    ):
        own = {"LABPOOL_DATA_DIR": folder, "DATABASE_URL": url, "REDIS_URL": ""}
        yield kept | own | {"DJANGO_SETTINGS_MODULE": "labpool.settings"}


def call(module: str, call: str, environment: dict[str, str], folder: str | None = None) -> int:
    """In a process of its own, as Django's settings cannot be changed once read."""
    program = f"import django; django.setup(); import {module}; {module}.{call}"
    return subprocess.run(
        [sys.executable, "-c", program], env=environment, cwd=folder, check=False
    ).returncode
