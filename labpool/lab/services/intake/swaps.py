"""Tubes that prove to have changed places once their results are out. The caller holds `lock_tubes`."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from itertools import pairwise

from labpool.lab.models import Batch, Specimen, SpecimenOutcome, TransferRecord, Well
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.stays import Stay, stays_of
from labpool.lab.services.deriving.referring import look_back_on
from labpool.pooling.decoding import Outcome


def look_back(tube_ids: Sequence[int]) -> None:
    """For tubes that have just been given other slots. Only a positive makes a swap matter."""
    moved: dict[int, int] = {}
    for ids in chunks(tube_ids):
        moved |= Specimen.objects.filter(tube__in=ids, batch__isnull=False).values_list("id", "batch")
    out = SpecimenOutcome.objects.filter(standing__in=RELEASED_STANDINGS)
    of_assays = defaultdict(list)  # a rack may have been split between batches
    for batch_id, assay_id in Batch.objects.filter(pk__in=set(moved.values())).values_list("id", "assay"):
        of_assays[assay_id].append(batch_id)
    for batch_ids in of_assays.values():
        positives = list(
            out.filter(batch__in=batch_ids, value=Outcome.POSITIVE).select_related("specimen", "batch")
        )
        own = {pk: its for one in batch_ids if positives for pk, its in stays_of(one).items()}
        for positive in positives if own else ():
            same = out.filter(batch__in=batch_ids, analyte=positive.analyte)
            usurper = _in_its_slot(positive, own, moved)
            if other := usurper and same.filter(specimen=usurper).exclude(value=Outcome.POSITIVE).first():
                look_back_on(
                    same.filter(pk__in=[positive.pk, other.pk]),
                    f"{other.specimen} has been found in the slot of {positive.specimen}, which was not "
                    "scanned at the bench. If it stood there then, the positive result is its own.",
                )


def _in_its_slot(
    positive: SpecimenOutcome, own: Mapping[int, Sequence[Stay]], moved: Collection[int]
) -> int | None:
    """The specimen, if this scan shows that the two have changed places, directly or in a ring."""
    specimen_id = positive.specimen_id
    well = Well.objects.filter(specimen=specimen_id, batch=positive.batch_id).order_by("id").last()
    if well is None or TransferRecord.objects.filter(well=well, scanned=True, undone_at=None).exists():
        return None
    moves = _first_moves(own, well.laid_at or positive.batch.created_at)
    came_into = {to.slot: pk for pk, (_, to) in moves.items()}
    ring = [specimen_id]
    while ring[-1] in moves and (before := came_into.get(moves[ring[-1]][0].slot)) and before not in ring[1:]:
        ring.append(before)
        if before == specimen_id:
            is_news = any(pk in moved and moves[pk][1] == own[pk][-1] for pk in ring)
            return ring[1] if is_news and ring[1] != specimen_id else None
    return None


def _first_moves(own: Mapping[int, Sequence[Stay]], since: datetime) -> dict[int, tuple[Stay, Stay]]:
    """From where each tube stood at that time. What happens in storage afterwards says nothing."""
    return {
        pk: (left, to)
        for pk, its in own.items()
        for left, to in pairwise(its)
        if left.until and left.since <= since < left.until
    }
