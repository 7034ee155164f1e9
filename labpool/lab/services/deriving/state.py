"""A token for what a page showed of a batch, so that nobody signs for what they have not seen."""

from django.db.models import Count, Q

from labpool.lab.models import Batch, SpecimenHold, TransferRecord
from labpool.lab.services.common.plates import plates_read_for
from labpool.refusals import Conflict


def token(batch: Batch) -> str:
    """Each part only ever rises. Releasing changes none, so a second click does no harm."""
    versions = sum(plates_read_for(batch).values_list("version", flat=True))
    tubes = batch.specimens.aggregate(
        closed=Count("closed_at"), missed=Count("id", filter=Q(missed_pools=True))
    )
    holds = SpecimenHold.objects.filter(specimen__batch=batch).aggregate(
        placed=Count("id"), lifted=Count("lifted_at")
    )
    confirmed = TransferRecord.objects.filter(well__batch=batch, scanned=False).count()
    said = confirmed + tubes["missed"] + holds["placed"] + holds["lifted"]
    return f"{versions}-{tubes['closed'] + said}"


def require_unchanged(batch: Batch, seen: str | None, then: str = "try again") -> None:
    if seen is not None and seen != token(batch):
        raise Conflict(
            f"The results changed after this page was opened. Look through them again, then {then}."
        )
