"""Writers take the assay's lock first, so that one assay's changes happen one after another.

Tubes and racks span assays, so whoever registers, moves or closes a tube locks all assays, in one order and
before any single one. The only other lock is the release feed's, and it is always taken last. SQLite has no
row locks: there the transaction itself holds the whole database.
"""

from functools import cache

from labpool.lab.models import Assay, Batch, Lab, Plate, Specimen


def lock_assay(assay_id: int) -> Assay:
    return Assay.objects.select_for_update(no_key=True).get(pk=assay_id)


def lock_tubes(*only: str) -> dict[int, Assay]:
    """Every assay, by its id. With `only`, its other fields are loaded when they are asked for."""
    return {assay.pk: assay for assay in Assay.objects.raw(_locking_assays(only))}


@cache
def _locking_assays(only: tuple[str, ...]) -> str:
    """Written once, as every incoming message takes this lock."""
    assays = Assay.objects.select_for_update(no_key=True).order_by("pk")
    return str((assays.only(*only) if only else assays).query)


def lock_batch(batch: Batch) -> Batch:
    """The batch as it is now, under its assay's lock."""
    assay = lock_assay(batch.assay_id)
    fresh = Batch.objects.get(pk=batch.pk)
    fresh.assay = assay
    return fresh


def lock_plate(plate: Plate) -> Plate:
    if plate.is_pcr:  # its sources may be of several assays
        for assay_id in sorted(set(plate.stamps.values_list("origin__assay", flat=True))):
            lock_assay(assay_id)
    assay = lock_assay(plate.assay_id)
    fresh = Plate.objects.get(pk=plate.pk)
    fresh.assay = assay
    return fresh


def lock_specimen(specimen: Specimen) -> Specimen:
    """With its tube's other specimens. It may also have been moved to another assay since it was read."""
    assays = lock_tubes()
    fresh = Specimen.objects.get(pk=specimen.pk)
    fresh.assay = assays[fresh.assay_id]
    return fresh


def lock_release_feed() -> None:
    """Held until commit, so that releases commit in the order of their ids and a cursor skips none."""
    Lab.objects.select_for_update().get_or_create(pk=1)
