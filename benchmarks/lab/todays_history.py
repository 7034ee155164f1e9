"""The history with what the released labpool lacks: subjects, instruments, lots and deliveries."""

from dataclasses import replace
from datetime import date

from django.conf import settings
from django.db.models import Max

from benchmarks.lab import history
from labpool import clock
from labpool.accounts.models import User
from labpool.formats.records import SubjectDetails
from labpool.lab.models import Assay, Delivery, Destination, Release
from labpool.lab.services.exchange import partners, queueing

SUPPLIES = {"instrument": "Cycler 1", "lots": ["Mix 7", "Primers 3"]}


def fill(specimens: int) -> tuple[User, Assay]:
    user, assay = history.new_lab()
    folder = settings.DATA_DIR / "delivered"
    partners.save_destination(user=user, name="LIS", kind="folder", address=str(folder))
    rows = [
        replace(
            row,
            subject=SubjectDetails(f"S{row.row}", f"Family{row.row}", "Given", date(1980, 1, 1), "female"),
            submitter=f"Clinic {row.row % 20}",
            specimen_type="Swab",
        )
        for row in history.rows()
    ]
    with history.repeated_for_a_year(specimens):
        history.take_to_release(user, assay, rows, **SUPPLIES)
        queueing.catch_up()
        Delivery.objects.update(state=Delivery.State.DELIVERED, attempts=1, settled_at=clock.now())
    Destination.objects.update(cursor=Release.objects.aggregate(last=Max("id"))["last"])
    return user, assay
