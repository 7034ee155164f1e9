"""Finding plates and wells, and marking them void."""

from collections.abc import Sequence

from django.db.models import QuerySet

from labpool import clock
from labpool.lab.models import Batch, Plate, Specimen, Well
from labpool.lab.services.common import stamps
from labpool.lab.services.common.bulk import chunks


def plates_of(batch: Batch, stage: Well.Stage | None = None) -> QuerySet[Plate]:
    wells = batch.wells.filter(stage=stage) if stage else batch.wells.all()
    return Plate.objects.filter(pk__in=wells.values("plate")).order_by("id")


def plates_read_for(batch: Batch) -> QuerySet[Plate]:
    """Its own plates, and the PCR plates that came from them."""
    return stamps.with_their_pcr_plates(plates_of(batch)).order_by("id")


def wells_of(specimen: Specimen) -> QuerySet[Well]:
    """Its own wells and its pools', in the batch that it is in now."""
    ids = [
        *specimen.wells.values_list("id", flat=True),
        *Well.objects.filter(pool__members__specimen=specimen).values_list("id", flat=True),
    ]
    return (
        Well.objects.filter(pk__in=ids, batch=specimen.batch_id or 0)
        .select_related("plate", "pool")
        .order_by("id")
    )


def mark_void(wells: Sequence[Well], reason: str) -> None:
    """The caller holds the lock, audits, and decides the outcomes again."""
    for ids in chunks([well.pk for well in wells]):
        Well.objects.filter(pk__in=ids).update(voided_at=clock.now(), void_reason=reason, awaits_call=False)
    plate_ids = {well.plate_id for well in wells}
    stamps.touch(plate_ids)
    stamps.void_those_of_emptied(plate_ids, reason)
