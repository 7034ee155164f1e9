"""Which transfers a multichannel pipette makes in one movement.

Strokes are worked out from where the tubes and the wells are now, and never stored. So a tube that has been
moved since its batch was made costs a further stroke, and is not mistaken for its old neighbour.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from labpool.formats.documents import Transfer
from labpool.labware import Position, Shape
from labpool.wording import listed

CHANNELS = 8


class Held(StrEnum):
    """How the pipette lies, over the rack and over the plate alike."""

    DOWN = "down a column"
    ACROSS = "along a row"

    def line_and_place(self, at: Position) -> tuple[int, int]:
        """The line that the pipette lies on, and the place along it."""
        return (at.column, at.row) if self == Held.DOWN else (at.row, at.column)

    def position(self, line: int, place: int) -> Position:
        return Position(place, line) if self == Held.DOWN else Position(line, place)


@dataclass(frozen=True, slots=True)
class Stroke:
    number: int
    held: Held
    transfers: tuple[Transfer, ...]  # in the order of the tips
    slots: tuple[Position, ...]  # of the same tubes

    @property
    def rack(self) -> str:
        return self.transfers[0].rack

    @property
    def plate(self) -> str:
        return self.transfers[0].plate

    @property
    def volume(self) -> float:
        return self.transfers[0].volume

    @property
    def wells(self) -> list[Position]:
        return [transfer.well for transfer in self.transfers]

    @property
    def skipped(self) -> list[Position]:
        """The slots between the first tip and the last whose channels must have no tip."""
        (line, first), (_, last) = (
            self.held.line_and_place(self.slots[0]),
            self.held.line_and_place(self.slots[-1]),
        )
        between = (self.held.position(line, place) for place in range(first, last))
        return [slot for slot in between if slot not in self.slots]

    @property
    def taken_from(self) -> str:
        return _span(self.slots)

    @property
    def given_to(self) -> str:
        return _span(self.wells)

    @property
    def warning(self) -> str:
        return f"No tip at {listed(self.skipped)}" if self.skipped else ""


def pitch_on(plate: Shape) -> int:
    """Wells from one tip to the next: on a 384-well plate the tips reach every other."""
    return max(plate.rows // CHANNELS, 1)


def shape_holding(usual: Shape, slots: Sequence[Position]) -> Shape:
    """A rack may be larger than the assay's usual one."""
    return Shape(
        max(usual.rows, *(slot.row + 1 for slot in slots)),
        max(usual.columns, *(slot.column + 1 for slot in slots)),
    )


def _span(positions: Sequence[Position]) -> str:
    return f"{positions[0]}–{positions[-1]}" if len(positions) > 1 else str(positions[0])


class _Target(NamedTuple):
    """Strokes with the same target have the pipette in the same place over the plate."""

    rack: str
    held: Held
    plate: str
    line: int
    shift: int


def strokes_in(
    transfers: Sequence[Transfer],
    held_for: Mapping[str, Held],
    plates: Mapping[str, Shape],
    slot_of: Callable[[str], Position | None],
) -> list[Stroke]:
    """The strokes into the pools of `held_for`, whose order they keep, rack by rack. A transfer into any
    other well, or from a tube with no row and column, is in none."""
    targets: dict[_Target, list[tuple[Position, Transfer]]] = defaultdict(list)
    order = {pool: place for place, pool in enumerate(held_for)}
    for transfer in sorted((t for t in transfers if t.pool in order), key=lambda t: order[t.pool]):
        if slot := slot_of(transfer.position):
            held = held_for[transfer.pool]
            line, place = held.line_and_place(transfer.well)
            shift = place - held.line_and_place(slot)[1] * pitch_on(plates[transfer.plate])
            targets[_Target(transfer.rack, held, transfer.plate, line, shift)].append((slot, transfer))
    racks = {rack: place for place, rack in enumerate(dict.fromkeys(t.rack for t in transfers))}
    strokes: list[Stroke] = []
    for target in sorted(targets, key=lambda target: racks[target.rack]):
        for tips in _movements(target.held, targets[target]):
            slots, together = zip(*tips, strict=True)
            strokes.append(Stroke(len(strokes) + 1, target.held, together, slots))
    return strokes


def _movements(held: Held, tips: list[tuple[Position, Transfer]]) -> list[list[tuple[Position, Transfer]]]:
    movements: dict[tuple[int, int], list[tuple[Position, Transfer]]] = defaultdict(list)
    first = -CHANNELS
    for slot, transfer in sorted(tips, key=lambda tip: held.line_and_place(tip[0])[1]):
        line, place = held.line_and_place(slot)
        first = first if place < first + CHANNELS else place
        movements[first, line].append((slot, transfer))
    return [movements[key] for key in sorted(movements)]
