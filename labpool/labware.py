"""Plate and rack shapes, well positions and their orders."""

import re
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from string import ascii_uppercase

_POSITION = re.compile(r"([A-Za-z])\s?:?0*([1-9][0-9]?)", re.ASCII)


class FillOrder(StrEnum):
    COLUMN = "column"  # A1, B1, C1 …
    ROW = "row"  # A1, A2, A3 …


@dataclass(frozen=True, order=True, slots=True)
class Position:
    """A well or a rack slot. Rows and columns count from 0."""

    row: int
    column: int

    @classmethod
    def parse(cls, text: str) -> "Position | None":
        """Read `A1`, `A01` or `a1`; anything else gives None."""
        match = _POSITION.fullmatch(text.strip())
        if match is None:
            return None
        return cls(ascii_uppercase.index(match[1].upper()), int(match[2]) - 1)

    @property
    def letter(self) -> str:
        return ascii_uppercase[self.row]

    def __str__(self) -> str:
        return f"{self.letter}{self.column + 1}"


@dataclass(frozen=True, slots=True)
class Shape:
    rows: int
    columns: int

    @property
    def size(self) -> int:
        return self.rows * self.columns

    def __contains__(self, position: Position) -> bool:
        return 0 <= position.row < self.rows and 0 <= position.column < self.columns

    def number(self, position: Position, order: FillOrder) -> int:
        """The position's place in the order, counting from 1."""
        if order == FillOrder.COLUMN:
            return position.column * self.rows + position.row + 1
        return position.row * self.columns + position.column + 1

    def at(self, number: int, order: FillOrder) -> Position:
        """The inverse of `number`."""
        if not 1 <= number <= self.size:
            raise ValueError(f"There is no position {number} among {self.size}.")
        if order == FillOrder.COLUMN:
            column, row = divmod(number - 1, self.rows)
        else:
            row, column = divmod(number - 1, self.columns)
        return Position(row, column)

    def positions(self, order: FillOrder) -> list[Position]:
        return [self.at(number, order) for number in range(1, self.size + 1)]

    def turned(self, position: Position) -> Position:
        """Where the position ends up when the plate is loaded 180° round."""
        return Position(self.rows - 1 - position.row, self.columns - 1 - position.column)


PLATE_SHAPES = {96: Shape(8, 12), 384: Shape(16, 24)}
RACK_SHAPES = {
    24: Shape(4, 6),
    48: Shape(6, 8),
    50: Shape(5, 10),
    81: Shape(9, 9),
    96: Shape(8, 12),
    100: Shape(10, 10),
    384: Shape(16, 24),
}


@cache
def _slot_key(slot: str, order: FillOrder) -> tuple[int, int]:
    if position := Position.parse(slot):
        by_column = order == FillOrder.COLUMN
        return (position.column, position.row) if by_column else (position.row, position.column)
    return (0, int(slot))


def slot_order(slot: str, order: FillOrder) -> tuple[int, int]:
    """A sort key for a rack slot as `clean_slot` gives it. Tubes with no slot come last."""
    return _slot_key(slot, order) if slot else (1_000, 0)


def clean_slot(text: str) -> str | None:
    """A rack slot in its one spelling (`A1`, or `17` in a numbered rack); None if it is neither."""
    text = text.strip()
    if position := Position.parse(text):
        return str(position)
    if re.fullmatch(r"0{0,3}[1-9][0-9]{0,3}", text):
        return str(int(text))
    return None
