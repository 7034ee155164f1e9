"""Finding plates and wells, and marking them void."""

from collections.abc import Sequence

from django.db.models import QuerySet

from labpool import clock
from labpool.lab.models import Batch, InboxItem, Plate, Specimen, Well
from labpool.lab.services.common import stamps
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.prepared import Ids, Tuples, prepared


def plates_of(batch: Batch, stage: Well.Stage | None = None) -> QuerySet[Plate]:
    wells = batch.wells.filter(stage=stage) if stage else batch.wells.all()
    return Plate.objects.filter(pk__in=wells.values("plate")).order_by("id")


def plates_read_for(batch: Batch) -> QuerySet[Plate]:
    """Its own plates, and the PCR plates that came from them."""
    return stamps.with_their_pcr_plates(plates_of(batch)).order_by("id")


@prepared
def _wells_with(specimen_id: int) -> Tuples:
    """In any batch."""
    own = Well.objects.filter(specimen=specimen_id).values_list("id", "batch")
    return own.union(Well.objects.filter(pool__members__specimen=specimen_id).values_list("id", "batch"))


@prepared
def _wells(ids: Ids) -> QuerySet[Well]:
    return Well.objects.filter(pk__in=ids).select_related("plate", "pool").order_by("id")


def wells_of(specimen: Specimen) -> list[Well]:
    """Its own wells and its pools', in the batch that it is in now."""
    return _wells([pk for pk, batch_id in _wells_with(specimen.pk) if batch_id == specimen.batch_id])


def earlier_batches(specimen: Specimen) -> set[int]:
    """The ids of those that it was in until they were cancelled."""
    return {batch_id for _, batch_id in _wells_with(specimen.pk)} - {specimen.batch_id}


def mark_void(wells: Sequence[Well], reason: str) -> None:
    """The caller holds the lock, audits, and decides the outcomes again."""
    for ids in chunks([well.pk for well in wells]):
        Well.objects.filter(pk__in=ids).update(voided_at=clock.now(), void_reason=reason, awaits_call=False)
    plate_ids = {well.plate_id for well in wells}
    stamps.touch(plate_ids)
    stamps.void_those_of_emptied(plate_ids, reason)


@prepared
def _waiting_files(plate_id: int) -> Tuples:
    return InboxItem.objects.filter(plate=plate_id, dismissed_at=None).values_list("name", flat=True)[:1]


def why_seems_run(plate: Plate) -> str:
    """For a plate without a run: empty unless the watched folder has a file for it."""
    if not (names := _waiting_files(plate.pk)):
        return ""
    return f"{plate} seems to have been run: {names[0]} waits for it. If that is not its file, dismiss it."
