"""Whoever pipettes without scanning each tube goes by its slot, which may since have proved wrong.

Tubes are also moved with good reason, to another rack. So these are the moves that look like a slip.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from labpool import clock
from labpool.lab.chain.findings import Finding
from labpool.lab.chain.links import Chain
from labpool.lab.models import Batch
from labpool.lab.services.common.stays import Stay, stays_of
from labpool.pooling.design import SpecialMethod
from labpool.wording import listed

ONE_SCAN = timedelta(minutes=1)  # the longest that saving a rack's scan takes


class _Move(NamedTuple):
    left: Stay
    to: Stay | None  # none if its place became unknown
    is_before_result: bool


def find(batch: Batch, chain: Chain) -> list[Finding]:
    if batch.step == Batch.Step.DONE or not chain.calls or not (stays := stays_of(batch.pk)):
        return []
    moves = list(_moves_that_matter(batch, chain, stays))
    everywhere = [stay for own in stays.values() for stay in own]
    ids = {*_within_a_rack(moves), *_exchanged(moves, everywhere), *_ousted(moves, everywhere)}
    barcodes = [item.barcode for item in chain.specimens if item.id in ids]
    message = (
        f"Since their wells were laid out, {listed(barcodes)} turned out not to be in their rack slots. "
        "If they were pipetted by the old positions, the wrong tubes went into their wells."
    )
    return [Finding("changed_places", message)] if barcodes else []


def _moves_that_matter(batch: Batch, chain: Chain, stays: dict[int, list[Stay]]) -> Iterator[_Move]:
    """From a slot that a list for an unscanned transfer may have given."""
    read_at = {call.well_id: call.entered_at for call in reversed(chain.calls)}
    for well_id, places in chain.contents.items():
        well = chain.wells[well_id]
        laid, read = well.laid_at or chain.created_at, read_at.get(well_id, clock.now())
        by_strokes = batch.method == SpecialMethod.ARRAY and well.stage == "pooling"  # they scan only racks
        for place in () if well.void_reason else places:
            if by_strokes or not chain.transfers.get((well_id, place)):
                own = stays[chain.specimens[place].id]
                for stay, following in zip(own, [*own[1:], None], strict=False):
                    if stay.until and stay.until > laid and stay.since <= read:
                        yield _Move(stay, following, stay.until <= read)


def _within_a_rack(moves: Sequence[_Move]) -> Iterator[int]:
    for left, to, _ in moves:
        if to and to.rack_id == left.rack_id and to.position != left.position:
            yield left.specimen_id


def _exchanged(moves: Sequence[_Move], everywhere: Sequence[Stay]) -> Iterator[int]:
    """Each in the slot of another of the batch's tubes, with one of them in its own."""
    had: dict[tuple[int, str], set[int]] = defaultdict(set)
    for stay in everywhere:
        had[stay.slot].add(stay.specimen_id)
    for left, to, _ in moves:
        if to and all(len(had[stay.slot]) > 1 for stay in (left, to)):
            yield left.specimen_id


def _ousted(moves: Sequence[_Move], everywhere: Sequence[Stay]) -> Iterator[int]:
    """Lost from a rack that was neither emptied nor filled anew, before the result came."""
    last_left: dict[int, datetime] = {}
    for stay in everywhere:
        until = stay.until or clock.now() + 2 * ONE_SCAN
        last_left[stay.rack_id] = max(until, last_left.get(stay.rack_id, until))
    for left, to, is_before_result in moves:
        assert left.until is not None
        if is_before_result and to is None and last_left[left.rack_id] - left.until > ONE_SCAN:
            yield left.specimen_id
