"""The one list of transfers, kept from scan to scan.

Building it makes thousands of objects, and collecting them again stalls every few scans. So a list is kept
with the plain values that it was built from, and is used only while the database still holds those values.
"""

from dataclasses import dataclass

from django.db.models import Q, QuerySet

from labpool.lab.models import Plate, Specimen, Well
from labpool.lab.services.batching import transfers
from labpool.lab.services.batching.transfers import Step
from labpool.lab.services.common.prepared import Ids, Tuples, prepared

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


def wells_due(pooling: Ids, retesting: Ids) -> QuerySet[Well]:
    """Of the batches that are being pooled, and of those that are being retested."""
    return Well.objects.filter(
        Q(batch__in=pooling, stage=Well.Stage.POOLING)
        | Q(batch__in=retesting, stage=Well.Stage.RETEST, awaits_call=True)
    )


@prepared
def _well_ids(pooling: Ids, retesting: Ids) -> Tuples:
    return wells_due(pooling, retesting).filter(voided_at=None).order_by("id").values_list("id")


@prepared
def _specimens(batch_ids: Ids) -> Tuples:
    return Specimen.objects.filter(batch__in=batch_ids).order_by("id").values_list(*SPECIMEN_VALUES)


def _source(plate: Plate, pooling: Ids, retesting: Ids) -> object:
    return (
        plate.created_at,  # a restored backup may give another plate this id
        plate.assay.rack_order,
        _well_ids(pooling, retesting),
        _specimens({*pooling, *retesting}),
    )


def open_steps(plate: Plate, pooling: Ids, retesting: Ids) -> tuple[OpenStep, ...]:
    """Nothing more is taken from a closed tube, so it has none. Threads share the steps: only read them."""
    source = _source(plate, pooling, retesting)
    if (kept := _kept.get(plate.pk)) and kept[0] == source:
        return kept[1]
    steps = tuple(
        OpenStep.of(step)
        for step in transfers.steps_into(wells_due(pooling, retesting), plate.assay)
        if not step.specimen.closed_reason
    )
    # Without the assay's lock, something may have changed while the list was being built.
    if len(steps) <= MOST_STEPS_KEPT and _source(plate, pooling, retesting) == source:
        if len(_kept) >= MOST_PLATES_KEPT:
            _kept.clear()
        _kept[plate.pk] = source, steps
    return steps
