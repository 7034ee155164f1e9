"""A real `labpool serve`, and a user of it."""

import itertools
import random
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import requests

from benchmarks.lab.exports import export

_lots = itertools.count(1)


@contextmanager
def serving(workers: int) -> Iterator[tuple[str, int]]:
    """Gives the server's address and process id."""
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    command = ["manage.py", "serve", "--port", str(port)]
    if workers:
        command = ["-m", "gunicorn", "labpool.wsgi", f"--bind=127.0.0.1:{port}", f"--workers={workers}"]
        command += ["--threads=8", "--keep-alive=120", "--log-level=warning"]
    server = subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL)
    try:
        for _ in range(300):
            with suppress(requests.ConnectionError):
                requests.get(f"http://127.0.0.1:{port}/healthz", timeout=30)
                break
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}", server.pid
    finally:
        server.terminate()
        server.wait()


def manifest(count: int, *, subjects: bool = False) -> tuple[list[tuple[str, str, str]], bytes]:
    lot = next(_lots)
    rows = [
        (f"N{lot}X{n:06d}", f"N{lot}R{n // 96}", f"{'ABCDEFGH'[n % 8]}{n % 96 // 8 + 1}")
        for n in range(count)
    ]
    lines = ["barcode,rack,position", *map(",".join, rows)]
    if subjects:
        more = [f"S{lot}X{n},Family{n},Given,1980-01-31,Clinic {n % 20}" for n in range(count)]
        more.insert(0, "subject,family name,given name,date of birth,submitter")
        lines = list(map(",".join, zip(lines, more, strict=True)))
    return rows, "\n".join([*lines, ""]).encode()


class User:
    """Pages by a login's cookie, REST by a token. Every request's time is kept."""

    def __init__(self, address: str, cookie: str, token: str) -> None:
        self.address, self.token = address, token
        self.session = requests.Session()
        self.session.trust_env = False
        self.session.cookies["labpool"] = cookie
        self.times: list[float] = []

    def send(self, method: str, path: str, **options: Any) -> requests.Response:
        start = time.perf_counter()
        response = self.session.request(method, self.address + path, timeout=120, **options)
        self.times.append(time.perf_counter() - start)
        if not response.ok or "/login/" in response.url:
            raise RuntimeError(f"{method} {path} gave {response.status_code}: {response.text[:300]}")
        return response

    def api(self, method: str, path: str, **options: Any) -> requests.Response:
        return self.send(
            method, f"/api/v1/{path}", headers={"Authorization": f"Token {self.token}"}, **options
        )

    def post(self, path: str, fields: dict[str, str]) -> requests.Response:
        """A page with a form must have been opened before."""
        return self.send(
            "POST", path, data=fields, headers={"X-CSRFToken": self.session.cookies["csrftoken"]}
        )

    @property
    def last(self) -> float:
        return self.times[-1]

    def register(self, assay: str, content: bytes) -> None:
        self.api(
            "POST", "specimens/import/", data={"assay": assay}, files={"file": ("manifest.csv", content)}
        )

    def make_batch(self, assay: str, **options: Any) -> dict[str, Any]:
        body = {"assay": assay, "method": "double", "prevalence": 0.01, **options}
        return dict(self.api("POST", "batches/", json=body).json())

    def pool_calls(self, batch: dict[str, Any]) -> dict[str, list[dict[str, str]]]:
        """By plate, with one specimen in a hundred infected."""
        transfers = self.api("GET", f"batches/{batch['id']}/worksheet.json").json()
        barcodes = sorted({row["barcode"] for row in transfers})
        infected = set(random.Random(2).sample(barcodes, max(1, len(barcodes) // 100)))
        lit = {(row["plate"], row["well"]) for row in transfers if row["barcode"] in infected}
        lit |= {(plate, "G12") for plate in batch["plates"]}
        wells = (
            {(row["plate"], row["well"]) for row in transfers}
            | lit
            | {(plate, "H12") for plate in batch["plates"]}
        )
        calls: dict[str, list[dict[str, str]]] = {plate: [] for plate in batch["plates"]}
        for plate, well in sorted(wells):
            calls[plate].append(
                {"position": well, "call": "positive" if (plate, well) in lit else "negative"}
            )
        return calls

    def enter(self, plate: str, calls: list[dict[str, str]]) -> None:
        self.api("POST", f"plates/{plate}/results/", json={"wells": calls})

    def enter_file(self, plate: str, calls: list[dict[str, str]], **supplies: Any) -> None:
        data = export((call["position"], call["call"] == "positive") for call in calls)
        self.api("POST", f"plates/{plate}/results/", data=supplies, files={"file": (f"{plate}.csv", data)})
