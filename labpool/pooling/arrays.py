"""Double pooling for a multichannel pipette: round A is each rack's rows, and round B its columns.

Held along a column of the rack, the pipette takes from eight rows at once and fills their eight pools, so
12 strokes make round A. Turned along a row, it takes eight tubes and then four, so 16 make round B.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import count

from labpool.labware import FillOrder, Position, Shape
from labpool.pooling.design import Pool
from labpool.pooling.limits import Limits, PlanError
from labpool.pooling.patterns import balanced_sizes

CHANNELS = 8
ROWS, COLUMNS = "A", "B"

Slot = tuple[Hashable, Position]  # a rack, and a place in it


@dataclass(frozen=True)
class Strip:
    """Pools that the same strokes fill. Their wells must lie as their rows or columns do in the rack."""

    rack: Hashable
    round: str
    pools: dict[int, Pool]  # by the channel that fills each, from 0
    strokes: int


def full_racks(specimens: int, shape: Shape, order: FillOrder = FillOrder.COLUMN) -> list[Slot]:
    positions = shape.positions(order)
    return [(place // shape.size, positions[place % shape.size]) for place in range(specimens)]


def strips_of(slots: Sequence[Slot], limits: Limits) -> list[Strip]:
    """`slots` says where each specimen stands.

    A row or column that is over the limit is cut into equal parts. One with too few tubes for a pool
    makes none: its tubes rest on their other pool, or are tested alone.
    """
    racks: dict[Hashable, dict[Position, int]] = defaultdict(dict)
    for specimen, (rack, position) in enumerate(slots):
        if racks[rack].setdefault(position, specimen) != specimen:
            raise PlanError(
                "method", f"Two tubes are recorded in {position} of one rack. Scan the rack again."
            )
    strips: list[Strip] = []
    numbers = {ROWS: count(1), COLUMNS: count(1)}
    for rack, tubes in racks.items():
        for letter in (ROWS, COLUMNS):
            # A tube's line is its pool's row or column, and its step the stroke that takes it.
            cells = {
                (at.row, at.column) if letter == ROWS else (at.column, at.row): specimen
                for at, specimen in tubes.items()
            }
            for lines in _parts(cells, limits):
                strips += _strips(rack, letter, lines, numbers[letter].__next__)
    return strips


def _parts(cells: dict[tuple[int, int], int], limits: Limits) -> Iterable[dict[int, dict[int, int]]]:
    """For each part, the specimens by line and step. All lines are cut at the same steps."""
    steps = sorted({step for _, step in cells})
    for pieces in range(1, len(steps) + 1):
        sizes = balanced_sizes(len(steps), pieces).tolist()
        part_of = dict(
            zip(steps, (part for part, size in enumerate(sizes) for _ in range(size)), strict=True)
        )
        parts: list[dict[int, dict[int, int]]] = [defaultdict(dict) for _ in sizes]
        for (line, step), specimen in sorted(cells.items()):
            parts[part_of[step]][line][step] = specimen
        if all(len(tubes) <= limits.largest_pool for lines in parts for tubes in lines.values()):
            break
    least = max(limits.min_pool_size, 2)
    return ({line: tubes for line, tubes in lines.items() if len(tubes) >= least} for lines in parts)


def _strips(
    rack: Hashable, letter: str, lines: dict[int, dict[int, int]], next_number: Callable[[], int]
) -> Iterable[Strip]:
    left = sorted(lines)
    while left:
        reached = [line for line in left if line < left[0] + CHANNELS]
        pools = {
            line - left[0]: Pool(letter, next_number(), tuple(sorted(lines[line].values())))
            for line in reached
        }
        yield Strip(rack, letter, pools, len({step for line in reached for step in lines[line]}))
        left = left[len(reached) :]
