"""Real processes on spare loopback ports, each stopped by whoever started it."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

import psycopg2
import yaml

from tests.needs import absent

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def spare_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def until(condition, what="the condition"):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting for {what}"
        time.sleep(0.05)
    return value


def query(url, statement):
    with closing(psycopg2.connect(url)) as database, database.cursor() as cursor:
        database.autocommit = True
        cursor.execute(statement)
        return cursor.fetchall() if cursor.description else []


class Process:
    def __init__(self, command, folder, **options):
        handle, log = tempfile.mkstemp(dir=folder, suffix=".log")
        self._log = Path(log)
        with os.fdopen(handle, "wb") as output:
            self.popen = subprocess.Popen(
                [str(word) for word in command],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
                **options,
            )

    @property
    def log(self):
        return self._log.read_text()

    def wait_for(self, condition):
        def met():
            assert self.popen.poll() is None, self.log
            return condition()

        until(met, self.popen.args)
        return self

    def listening_on(self, port):
        def accepts():
            with socket.socket() as client:
                return client.connect_ex(("127.0.0.1", port)) == 0

        return self.wait_for(accepts)

    def kill(self):
        """kill -9, of it and its children."""
        if self.popen.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
            self.popen.wait()


class Redis:
    def __init__(self, folder):
        if not shutil.which("redis-server"):
            absent("Redis")
        self.folder, self.port = folder, spare_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        command = [*COMPOSE["redis"]["command"], "--bind", "127.0.0.1", "--port", self.port]
        self.process = Process(command, self.folder).listening_on(self.port)


class PostgreSQL:
    """A cluster of the tests' own, which they are free to crash."""

    def __init__(self):
        places = [os.environ["PATH"], *map(str, Path("/usr/lib/postgresql").glob("*/bin"))]
        initdb = shutil.which("initdb", path=os.pathsep.join(places))
        if initdb is None:
            absent("PostgreSQL's initdb")
        self.programs = Path(initdb).resolve().parent
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="labpool-postgres-")), spare_port()
        self.owner = {"user": "nobody"} if os.geteuid() == 0 else {}  # it does not run as root
        if self.owner:
            shutil.chown(self.folder, "nobody")
        command = [initdb, "data", "--username=labpool", "--auth=trust", "--encoding=UTF8", "--no-sync"]
        command += ["--locale=C.UTF-8"] if sys.platform == "linux" else []  # which folds Ö, as labs' do
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True, **self.owner)
        self.url = f"postgres://labpool@127.0.0.1:{self.port}/postgres"
        self.start()

    def start(self):
        program, *options = COMPOSE["postgres"]["command"]
        here = ["-D", "data", "-h", "127.0.0.1", "-p", self.port, "-k", "", "-c", "fsync=off"]
        self.process = Process([self.programs / program, *options, *here], self.folder, **self.owner)
        self.process.wait_for(self.answers)

    def answers(self):
        with suppress(psycopg2.OperationalError):
            return query(self.url, "SELECT 1")

    def crash(self):
        """Its immediate shutdown: nothing is flushed, and the next start has to recover."""
        self.process.popen.send_signal(signal.SIGQUIT)
        self.process.popen.wait()
