"""Where an array's pools lie on the plates, so that a multichannel pipette reaches them.

A rack's row pools take a column of the plate, and its column pools a stretch of a row. Columns are given out
from the left and stretches from the right, which fits four racks on 96 wells where the controls leave room.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

from labpool.formats.strokes import Held, pitch_on
from labpool.lab.models import Well
from labpool.labware import Position, Shape
from labpool.pooling.arrays import COLUMNS, ROWS, Strip

HELD = {ROWS: Held.DOWN, COLUMNS: Held.ACROSS}

Placed = list[tuple[Well, Position]]
_Strip = tuple[Held, dict[int, Well]]  # the wells by channel


class ArrayFiller:
    """Fills one plate after another, keeping each rack's pools on one plate where they fit."""

    def __init__(self, strips: Sequence[Strip], wells: Sequence[Well]) -> None:
        of_pool = {(well.pool.round, well.pool.number): well for well in wells if well.pool}
        self._racks: list[list[_Strip]] = [
            [
                (
                    HELD[strip.round],
                    {tip: of_pool[pool.round, pool.number] for tip, pool in strip.pools.items()},
                )
                for strip in own
            ]
            for _, own in groupby(strips, lambda strip: strip.rack)
        ]
        self._single = [well for well in wells if not well.pool]

    def __call__(self, shape: Shape, free: Sequence[Position], is_new: bool) -> Placed:
        """`free` is in filling order."""
        placed: Placed = []
        while self._racks:
            fitted, rest = _fit(self._racks[0], shape, set(free) - {at for _, at in placed})
            if not rest:
                placed += fitted
                del self._racks[0]
                continue
            if is_new and not placed:  # the rack is too much for any plate
                placed, self._racks[0] = fitted, rest
                if not fitted:  # controls are in the way of every stroke
                    self._single += [well for _, wells in self._racks.pop(0) for well in wells.values()]
                    continue
            break
        used = {at for _, at in placed}
        singles = list(zip(self._single, (at for at in free if at not in used), strict=False))
        del self._single[: len(singles)]
        return placed + singles


def _fit(strips: Sequence[_Strip], shape: Shape, free: set[Position]) -> tuple[Placed, list[_Strip]]:
    """Those that found room, and the rest."""
    placed, rest = Placed(), []
    for held, wells in strips:
        if room := next((spots for spots in _ways(held, list(wells), shape) if free.issuperset(spots)), None):
            placed += zip(wells.values(), room, strict=True)
            free.difference_update(room)
        else:
            rest.append((held, wells))
    return placed, rest


def _ways(held: Held, channels: Sequence[int], shape: Shape) -> Iterator[list[Position]]:
    pitch = pitch_on(shape)
    lines, length = held.line_and_place(Position(shape.rows, shape.columns))
    starts = range(length - max(channels) * pitch)
    for line in range(lines):
        for start in starts if held == Held.DOWN else reversed(starts):
            yield [held.position(line, start + channel * pitch) for channel in channels]
