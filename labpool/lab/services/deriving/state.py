"""A token for what a page showed of a batch, so that nobody signs for what they have not seen."""

from django.db.models import Count, Q

from labpool.lab.models import Batch, Specimen, SpecimenHold, TransferRecord
from labpool.lab.services.common.plates import plates_read_for
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.refusals import Conflict


@prepared
def _versions(batch_id: int) -> Tuples:
    return plates_read_for(Batch(pk=batch_id)).values_list("version")


@prepared
def _closures(batch_id: int) -> Tuples:
    counts = {"closed": Count("closed_at"), "missed": Count("id", filter=Q(missed_pools=True))}
    return Specimen.objects.filter(batch=batch_id).values("batch").annotate(**counts).values_list(*counts)


@prepared
def _holds(batch_id: int) -> Tuples:
    holds = SpecimenHold.objects.filter(specimen__batch=batch_id).values("specimen__batch")
    return holds.annotate(placed=Count("id"), lifted=Count("lifted_at")).values_list("placed", "lifted")


@prepared
def _confirmations(batch_id: int) -> Tuples:
    confirmed = TransferRecord.objects.filter(well__batch=batch_id, scanned=False).values("well__batch")
    return confirmed.annotate(count=Count("id")).values_list("count")


def token(batch: Batch) -> str:
    """Each part only ever rises. Releasing changes none, so a second click does no harm."""
    versions = sum(version for (version,) in _versions(batch.pk))
    said = sum(sum(row) for counts in (_closures, _holds, _confirmations) for row in counts(batch.pk))
    return f"{versions}-{said}"


def require_unchanged(batch: Batch, seen: str | None, then: str = "try again") -> None:
    if seen is not None and seen != token(batch):
        raise Conflict(
            f"The results changed after this page was opened. Look through them again, then {then}."
        )
