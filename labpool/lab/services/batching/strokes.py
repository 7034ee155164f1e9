"""An array's strokes. The worksheet and the guide both number them as here: from 1 in each batch."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count

from labpool.formats.documents import Transfer
from labpool.formats.strokes import Stroke, strokes_in
from labpool.lab.models import Batch, Plate, Well
from labpool.lab.services.batching import transfers
from labpool.lab.services.batching.array_wells import HELD
from labpool.lab.services.batching.transfers import Step
from labpool.lab.services.common.racks import grid_position
from labpool.pooling.design import SpecialMethod


@dataclass(frozen=True, slots=True)
class BatchStroke:
    batch_id: int
    stroke: Stroke
    steps: tuple[Step, ...]  # one for each of its transfers


def strokes_of(batch: Batch, steps: Sequence[Step] | None = None) -> list[BatchStroke]:
    """None unless it is an array. `steps` are those of its pooling, if they are at hand."""
    if batch.method != SpecialMethod.ARRAY:
        return []
    if steps is None:
        steps = transfers.steps_into(transfers.wells_to_fill(batch, Well.Stage.POOLING), batch.assay)
    by_transfer = {step.as_transfer(): step for step in steps if not step.well.plate.is_tubes}
    pools = batch.pools.filter(round__in=HELD).order_by("id").values_list("label", "round")
    shapes = {step.well.plate.barcode: step.well.plate.shape for step in steps}
    found = strokes_in(
        list(by_transfer),
        {label: HELD[letter] for label, letter in pools},
        shapes,
        partial(grid_position, batch.assay),
    )
    return [
        BatchStroke(batch.pk, stroke, tuple(map(by_transfer.__getitem__, stroke.transfers)))
        for stroke in found
    ]


def arrays_on(plate: Plate) -> list[Batch]:
    wells = plate.wells.filter(stage=Well.Stage.POOLING, kind=Well.Kind.POOL, voided_at=None)
    return list(Batch.objects.filter(pk__in=wells.values("batch"), method=SpecialMethod.ARRAY).order_by("id"))


def strokes_onto(plate: Plate) -> list[BatchStroke]:
    return [
        item for batch in arrays_on(plate) for item in strokes_of(batch) if item.stroke.plate == plate.barcode
    ]


def numbered(listed: Sequence[Transfer], strokes: Sequence[Stroke]) -> list[int]:
    """Each transfer's stroke. One that is in none is a stroke of its own, after all the others."""
    numbers = {transfer: stroke.number for stroke in strokes for transfer in stroke.transfers}
    further = count(len(strokes) + 1)
    return [numbers.get(transfer) or next(further) for transfer in listed]
