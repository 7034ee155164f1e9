"""The one list of transfers, kept from scan to scan.

Building it makes thousands of objects, and collecting them again stalls every few scans. So a list is kept
with the plain values that it was built from, and is used only while the database still holds those values.
"""

from dataclasses import dataclass

from django.db.models import QuerySet

from labpool.lab.models import Plate, Specimen, Well
from labpool.lab.services.batching import transfers
from labpool.lab.services.batching.transfers import Step

MOST_PLATES_KEPT = 8
MOST_STEPS_KEPT = 10_000  # for one plate
# A pool's members, and a well's position, content and volume, never change.
SPECIMEN_VALUES = ("id", "barcode", "rack", "position", "closed_reason", "missed_pools")


@dataclass(frozen=True, slots=True)
class OpenStep(Step):
    """With the values that each scan reads from every step: a model's foreign keys are slow to read."""

    key: tuple[int, int]  # the well's id and the specimen's
    plate_id: int
    pooled_for: int | None  # the batch, unless this is a retest

    @classmethod
    def of(cls, step: Step) -> "OpenStep":
        well = step.well
        pooled_for = well.batch_id if well.stage == Well.Stage.POOLING else None
        return cls(step.specimen, well, (well.id, step.specimen.id), well.plate_id, pooled_for)


_kept: dict[int, tuple[object, tuple[OpenStep, ...]]] = {}


def _source(wells: QuerySet[Well], plate: Plate) -> object:
    specimens = Specimen.objects.filter(batch__in=wells.values("batch")).order_by("id")
    return (
        plate.created_at,  # a restored backup may give another plate this id
        plate.assay.rack_order,
        list(wells.filter(voided_at=None).order_by("id").values_list("id", flat=True)),
        list(specimens.values_list(*SPECIMEN_VALUES)),
    )


def open_steps(wells: QuerySet[Well], plate: Plate) -> tuple[OpenStep, ...]:
    """Nothing more is taken from a closed tube, so it has none. Threads share the steps: only read them."""
    source = _source(wells, plate)
    if (kept := _kept.get(plate.pk)) and kept[0] == source:
        return kept[1]
    steps = tuple(
        OpenStep.of(step)
        for step in transfers.steps_into(wells, plate.assay)
        if not step.specimen.closed_reason
    )
    # Without the assay's lock, something may have changed while the list was being built.
    if len(steps) <= MOST_STEPS_KEPT and _source(wells, plate) == source:
        if len(_kept) >= MOST_PLATES_KEPT:
            _kept.clear()
        _kept[plate.pk] = source, steps
    return steps
