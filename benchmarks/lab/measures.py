"""The figures, each beside its target."""

import random
import statistics
import sys
import time
from collections import defaultdict
from pathlib import Path

from django.core.management import call_command
from django.db import connection, transaction
from django.test import Client

from benchmarks.lab import crowd, history
from benchmarks.lab.client import User, manifest, serving
from labpool.accounts import models as accounts
from labpool.accounts.services import add_user, issue_token
from labpool.lab.models import Assay, Specimen
from labpool.lab.services.setup.assays import create_assay

REPEATS = 3
PAGE_REQUESTS = 40


class Report:
    def __init__(self) -> None:
        self.missed = False

    def line(self, work: str, value: float, target: float, unit: str) -> None:
        self.missed |= value > target
        verdict = "MISSED" if value > target else "ok"
        print(f"  {work:<58}{value:>8.3g} {unit:<3} (at most {target:g}) {verdict}", flush=True)


def _p95(times: list[float]) -> float:
    return statistics.quantiles(times, n=20, method="inclusive")[-1]


def _bare_bulk_create(rows: list[tuple[str, str, str]], assay: Assay, account: accounts.User) -> float:
    start = time.perf_counter()
    with transaction.atomic():
        Specimen.objects.bulk_create(
            (
                Specimen(
                    assay_id=assay.pk,
                    barcode=barcode,
                    barcode_key=barcode.lower(),
                    search_key=barcode.lower(),
                    rack=rack,
                    position=position,
                    registered_by_id=account.pk,
                )
                for barcode, rack, position in rows
            ),
            batch_size=2000,
        )
    taken = time.perf_counter() - start
    assay.specimens.update(status=Specimen.Status.REJECTED)
    return taken


def _take_through(user: User, assay: str, size: int, times: dict[str, list[float]]) -> int:
    _, content = manifest(size)
    user.register(assay, content)
    times["register"].append(user.last)
    batch = user.make_batch(assay)
    times["batch"].append(user.last)
    user.api("GET", f"batches/{batch['id']}/worksheet.pdf")
    times["worksheet"].append(user.last)
    for plate, calls in user.pool_calls(batch).items():
        user.enter(plate, calls)
    times["results"].append(user.last)  # the last plate, which settles the most specimens
    return int(batch["id"])


def _writes(report: Report, user: User, assay: Assay, spare: Assay, account: accounts.User) -> int:
    """Gives the id of a batch of 1,000 that awaits its retests."""
    small: dict[str, list[float]] = defaultdict(list)
    large: dict[str, list[float]] = defaultdict(list)
    bare = []
    for _ in range(REPEATS):
        batch_id = _take_through(user, assay.code, 1000, small)
        _take_through(user, assay.code, 10_000, large)
        bare.append(_bare_bulk_create(manifest(10_000)[0], spare, account))
    one, ten = ({work: statistics.median(taken) for work, taken in times.items()} for times in (small, large))
    report.line("Register 10,000 specimens from a file", ten["register"], 3, "s")
    report.line("  against a bare bulk_create", ten["register"] / statistics.median(bare), 3, "×")
    report.line("Make a batch of 1,000", one["batch"], 1, "s")
    report.line("Save a plate's results and decide 1,000 specimens", one["results"], 0.5, "s")
    report.line("Worksheet PDF for 1,000", one["worksheet"], 2, "s")
    for work in one:
        report.line(f"Ten times the batch: {work}", ten[work] / one[work], 12, "×")
    return batch_id


def _pages(batches: int, open_batch: int, assay: Assay) -> crowd.Pages:
    def some_barcode() -> str:
        return history.barcode(random.randrange(1, batches), random.randrange(history.BATCH_SIZE))

    return {
        "home": lambda: "/",
        "list of specimens": lambda: random.choice(
            ["/specimens/", f"/specimens/?status=waiting&assay={assay.pk}"]
        ),
        "list of batches": lambda: "/batches/",
        "audit log": lambda: "/audit/",
        "barcode search": lambda: f"/search/?q={some_barcode()}",
        "search by part of a barcode": lambda: f"/specimens/?q={some_barcode()[:-1]}",
        "batch of 1,000": lambda: f"/batches/{random.choice([open_batch, random.randrange(1, batches)])}/",
        "specimen": lambda: f"/specimens/{random.randrange(1, batches * history.BATCH_SIZE)}/",
        "overview": lambda: f"/assays/{assay.pk}/",
    }


def _peak_megabytes(pid: int) -> float:
    [line] = [
        line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if line.startswith("VmHWM")
    ]
    return int(line.split()[1]) * 1024 / 1e6


def main(specimens: int, seconds: int) -> None:
    random.seed(3)
    call_command("migrate", verbosity=0)
    account = add_user(user=None, username="benchmark", role="admin", password=None)
    assay, spare = (
        create_assay(user=account, code=code, name=code, max_pool_size=32) for code in ("MAIN", "SPARE")
    )
    print(f"{connection.display_name} holding {specimens:,} released specimens", flush=True)
    batches = history.fill(account, assay, specimens)
    if connection.vendor == "postgresql":  # as autovacuum would have done by now
        connection.cursor().execute("VACUUM ANALYZE")
    token, report = issue_token(user=None, account=account), Report()
    with serving() as (address, pid):

        def new_user() -> User:
            client = Client()
            client.force_login(account, "django.contrib.auth.backends.ModelBackend")
            return User(address, client.cookies["labpool"].value, token)

        user = new_user()
        pages = _pages(batches, _writes(report, user, assay, spare, account), assay)
        for name, address_of in pages.items():
            for _ in range(PAGE_REQUESTS):
                user.send("GET", address_of())
            report.line(f"Page, 95th percentile: {name}", _p95(user.times[-PAGE_REQUESTS:]) * 1000, 200, "ms")
        times, errors = crowd.run(new_user, pages, assay.code, seconds)
        report.line(
            f"20 users for {seconds} s, {len(times):,} requests: 95th percentile", _p95(times), 1, "s"
        )
        report.line("  errors", len(errors), 0, "")
        report.line("The server's peak memory", _peak_megabytes(pid), 300, "MB")
    print(*errors, sep="\n")
    sys.exit(report.missed)
