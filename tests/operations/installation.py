"""labpool as a lab has it: a data folder, a database, commands, and clients that speak REST."""

import os
import shutil
import sqlite3
import subprocess
import sys
import uuid
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import requests

from tests.operations.processes import COMPOSE, ROOT, Process, query, spare_port, until

POSTGRESQL_URL = os.environ.get("LABPOOL_TEST_DATABASE_URL", "")
LABPOOL = [sys.executable, str(ROOT / "manage.py")]


class Installation:
    def __init__(self, folder, *, server_url=POSTGRESQL_URL, like=None):
        """On SQLite, or in a new database of the PostgreSQL at `server_url`. `like` is one to copy."""
        self.folder, self.data, self.server_url = folder, folder / "data", server_url
        self.name, self.port, self.processes = f"labpool_test_{uuid.uuid4().hex}", spare_port(), []
        self.program, self.token = LABPOOL, like.token if like else None
        if like:
            shutil.copytree(like.data, self.data)
        if server_url:
            query(server_url, f"CREATE DATABASE {self.name}" + (f" TEMPLATE {like.name}" if like else ""))
        self.environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith("LABPOOL_")},
            "DATABASE_URL": server_url and urlsplit(server_url)._replace(path=f"/{self.name}").geturl(),
            "DJANGO_SETTINGS_MODULE": "tests.operations.process_settings",
            "LABPOOL_DATA_DIR": str(self.data),
            "LABPOOL_TIME_ZONE": "America/Chicago",
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
            "PYTHONPATH": os.pathsep.join([str(ROOT), str(folder)]),
            "PYTHONDONTWRITEBYTECODE": "",  # or each process would compile labpool again
            "DJANGO_ALLOW_ASYNC_UNSAFE": "",  # which the browser's fixture sets in this process
            "no_proxy": "*",
        }

    def close(self):
        for process in self.processes:
            process.kill()
        if self.server_url:
            query(self.server_url, f"DROP DATABASE {self.name} WITH (FORCE)")

    def execute(self, command, *, typed="", **settings):
        return subprocess.run(
            [str(word) for word in command],
            cwd=self.folder,
            env=self.environment | settings,
            input=typed,
            capture_output=True,
            text=True,
            timeout=120,
        )

    def output(self, *arguments, **settings):
        done = self.execute([*self.program, *arguments], **settings)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def complaint(self, *arguments, **settings):
        """The one line of a command that fails."""
        done = self.execute([*self.program, *arguments], **settings)
        assert (bool(done.returncode), done.stdout, done.stderr.count("\n")) == (True, "", 1), done.stderr
        return done.stderr

    def start(self, command, **settings):
        self.processes.append(Process(command, self.folder, env=self.environment | settings))
        return self.processes[-1]

    def serve(self, **settings):
        self.server = self.start([*self.program, "serve", "--port", self.port], **settings)
        self.server.wait_for(lambda: "is running" in self.server.log)
        return self.api

    def work(self):
        self.worker = self.start(COMPOSE["worker"]["command"])

    @property
    def api(self):
        return Api(f"http://127.0.0.1:{self.port}", self.token)

    def sql(self, statement):
        if self.server_url:
            return query(self.environment["DATABASE_URL"], statement)
        with closing(sqlite3.connect(self.data / "labpool.sqlite3", timeout=60)) as database, database:
            return database.execute(statement).fetchall()

    def count(self, rows):
        return self.sql(f"SELECT count(*) FROM {rows}")[0][0]

    def sizes(self):
        tables = ("specimen", "batch", "pool", "member", "plate", "well", "specimenoutcome")
        batched = self.count("lab_specimen WHERE status = 'batched'")
        return {table: self.count(f"lab_{table}") for table in tables} | {"batched": batched}

    @contextmanager
    def holding_a_write(self):
        """Gives a function that waits until the next write has saved its rows, but not committed them,
        and answers with the id of the process that is making it."""
        hold, held = self.data / "hold", self.data / "held"
        hold.touch()
        try:
            yield lambda: until(lambda: held.exists() and int(held.read_text()), "a write to be held")
        finally:
            hold.unlink(missing_ok=True)
            held.unlink(missing_ok=True)


class Api:
    def __init__(self, address, token):
        self.address, self.headers = address, {"Authorization": f"Token {token}"}

    def send(self, method, route, *, headers=None, **options):
        path = route if route.startswith("/") else f"/api/v1/{route}"
        with requests.Session() as session:
            session.trust_env = False
            options |= {"headers": self.headers | (headers or {}), "timeout": 120, "allow_redirects": False}
            return session.request(method, self.address + path, **options)

    def get(self, route):
        answer = self.send("GET", route)
        assert answer.status_code == 200, answer.text
        return answer.json()

    def post(self, route, body=None, **options):
        answer = self.send("POST", route, json=body, **options)
        assert answer.ok, answer.text
        return answer.json()

    def assay(self, specimens=0, **values):
        code = f"A{uuid.uuid4().hex[:8]}"
        self.post("assays/", {"code": code, "name": code, "max_pool_size": 32} | values)
        if specimens:
            self.post("specimens/", [{"barcode": barcode, "assay": code} for barcode in barcodes(specimens)])
        return code

    def import_specimens(self, assay, count):
        manifest = "\n".join(["barcode", *barcodes(count), ""])
        return self.post("specimens/import/", data={"assay": assay}, files={"file": ("day.csv", manifest)})

    def batch(self, specimens, **options):
        return self.post("batches/", {"assay": self.assay(specimens), "method": "double"} | options)

    def true_calls(self, batch, plate, infected=()):
        rows = self.get(f"batches/{batch['id']}/worksheet.json")
        lit = {row["pool"] for row in rows if row["barcode"] in infected} | set(infected)
        return [
            {
                "position": well["position"],
                "call": "positive"
                if well["label"] in lit or well["kind"] == "positive_control"
                else "negative",
            }
            for well in self.get(f"plates/{plate}/")["wells"]
        ]

    def run(self, batch, plates, infected=()):
        for plate in plates:
            self.post(f"plates/{plate}/results/", {"wells": self.true_calls(batch, plate, infected)})

    def finish(self, batch, infected=()):
        self.run(batch, batch["plates"], infected)
        self.run(batch, self.post(f"batches/{batch['id']}/retest/")["plates"], infected)
        self.post(f"batches/{batch['id']}/release/")

    def having(self, batch, outcome):
        rows = self.get(f"batches/{batch['id']}/results.json")
        return {row["barcode"] for row in rows if row["outcome"] == outcome}

    def end_of(self, queued):
        def ended():
            job = self.get(urlsplit(queued["url"]).path)
            return job if job["state"] not in ("queued", "running") else None

        return until(ended, "a job to end")


def barcodes(count):
    return [f"TUBE{number:05d}" for number in range(count)]
