"""Writes, pages and many users, in a lab with a long history."""

import random
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from django.db import connection, transaction
from django.test import Client

from benchmarks.lab import crowd, history, scans, todays_history
from benchmarks.lab.client import User, manifest, serving
from benchmarks.lab.report import Report, p95
from labpool.accounts import models as accounts
from labpool.accounts.services import issue_token
from labpool.lab.models import Assay, Batch, Specimen

REPEATS = 3
PAGE_REQUESTS = 40
CROWDS = {"sqlite": {20: 1.0}, "postgresql": {20: 1.0, 50: 0.4}}  # people, and the seconds they may wait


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


def _take_through(user: User, assay: str, size: int, times: dict[str, list[float]]) -> None:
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


def _guided_batch(user: User, assay: Assay, account: accounts.User) -> tuple[int, float]:
    """Gives the id of a batch of 1,000 that awaits its retests, and the time that its last file took."""
    user.register(assay.code, manifest(1000, subjects=True)[1])
    batch = user.make_batch(assay.code)
    history.pipette(account, Batch.objects.get(pk=batch["id"]))
    for plate, calls in user.pool_calls(batch).items():
        user.enter_file(plate, calls, **todays_history.SUPPLIES)
    return batch["id"], user.last


def _writes(report: Report, user: User, assay: Assay, account: accounts.User) -> None:
    small: dict[str, list[float]] = defaultdict(list)
    large: dict[str, list[float]] = defaultdict(list)
    bare, from_file, named, spare = [], [], [], history.new_assay(account, "SPARE")
    for _ in range(REPEATS):
        _take_through(user, assay.code, 1000, small)
        _take_through(user, assay.code, 10_000, large)
        from_file.append(_guided_batch(user, assay, account)[1])
        user.register(spare.code, manifest(10_000, subjects=True)[1])
        named.append(user.last)
        bare.append(_bare_bulk_create(manifest(10_000)[0], spare, account))
    one, ten = ({work: statistics.median(taken) for work, taken in times.items()} for times in (small, large))
    report.line("Register 10,000 specimens from a file", ten["register"], 3, "s")
    report.line("  against a bare bulk_create", ten["register"] / statistics.median(bare), 3, "×")
    report.line("  each with a new subject", statistics.median(named), 3, "s")
    report.line("Make a batch of 1,000", one["batch"], 1, "s")
    report.line("Save a plate's results and decide 1,000 specimens", one["results"], 0.5, "s")
    report.line("  from a file of Ct values, after guided pipetting", statistics.median(from_file), 0.5, "s")
    report.line("Worksheet PDF for 1,000", one["worksheet"], 2, "s")
    for work in one:
        report.line(f"Ten times the batch: {work}", ten[work] / one[work], 12, "×")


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


def _page(report: Report, user: User, name: str, address_of: Callable[[], str], target: int) -> None:
    for _ in range(PAGE_REQUESTS):
        user.send("GET", address_of())
    report.line(f"Page, 95th percentile: {name}", p95(user.times[-PAGE_REQUESTS:]) * 1000, target, "ms")


def main(specimens: int, seconds: int, parts: list[str], workers: int) -> None:
    random.seed(3)
    start = time.perf_counter()
    account, assay = todays_history.fill(specimens)
    filled = f"filled in {time.perf_counter() - start:.0f} s"
    print(f"{connection.display_name} holding {specimens:,} released specimens, {filled}", flush=True)
    token, report = issue_token(user=None, account=account), Report()
    with serving(workers) as (address, pid):

        def new_user() -> User:
            client = Client()
            client.force_login(account, "django.contrib.auth.backends.ModelBackend")
            return User(address, client.cookies["labpool"].value, token)

        user = new_user()
        if "writes" in parts:
            _writes(report, user, assay, account)
        open_batch, _ = _guided_batch(user, assay, account)
        pages = _pages(specimens // history.BATCH_SIZE, open_batch, assay)
        if "pages" in parts:
            for name, address_of in pages.items():
                _page(report, user, name, address_of, 200)
            due = history.take_to_review(account, assay, history.rows("D"), **todays_history.SUPPLIES)
            _page(report, user, "batch of 1,000, with its review", due.get_absolute_url, 200)
            _page(report, user, "review of 1,000", lambda: f"/batches/{due.pk}/review/", 300)
        if "scans" in parts:
            scans.measure(report, user, account)
        for people, target in CROWDS[connection.vendor].items() if "users" in parts else ():
            times, errors = crowd.run(new_user, pages, assay.code, seconds, people)
            work = f"{people} users for {seconds} s, {len(times):,} requests: 95th percentile"
            report.line(work, p95(times), target, "s")
            report.line("  errors", len(errors), 0, "")
            sys.stdout.writelines(f"{error}\n" for error in errors)
        if not workers:
            report.line("The server's peak memory", _peak_megabytes(pid), 300, "MB")
    sys.exit(report.missed)
