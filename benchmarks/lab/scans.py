"""How long the guide takes to answer a scan in a batch of 1,000."""

from benchmarks.lab import history
from benchmarks.lab.client import User, manifest
from benchmarks.lab.report import Report, p95
from labpool.accounts import models as accounts
from labpool.lab.models import Plate
from labpool.lab.services.bench.guide_work import Work

SCANS = 100
CASES = [("double", 96), ("double", 384), ("individual", 384)]


def _milliseconds(user: User, account: accounts.User, method: str, plate_size: int) -> list[float]:
    """The last scans onto the first plate, which have the most records to read."""
    assay = history.new_assay(account, f"{method}{plate_size}", plate_size=plate_size)
    user.register(assay.code, manifest(1000)[1])
    plate = Plate.objects.get(barcode=user.make_batch(assay.code, method=method)["plates"][0])
    tubes = Work(plate).missing
    history.record_scans(account, plate, tubes[:-SCANS])
    user.send("GET", f"/bench/{plate}/")
    fields = {"plate_scanned": "true", "drawn": f"{plate}.{plate.version}"}
    for tube in tubes[-SCANS:]:
        reply = user.post(f"/bench/{plate}/step/", fields | {"barcode": tube.specimen.barcode})
        assert reply.json()["answer"]["result"] == "recorded"
    return [1000 * taken for taken in user.times[-SCANS:]]


def measure(report: Report, user: User, account: accounts.User) -> None:
    for method, plate_size in CASES:
        times = _milliseconds(user, account, method, plate_size)
        report.line(f"Guided scan, {method}, {plate_size} wells: 95th percentile", p95(times), 50, "ms")
        report.line("  slowest", max(times), 150, "ms")
