"""A header and the rows under it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from labpool.formats.layouts import TableLayout
from labpool.formats.results.columns import Columns
from labpool.formats.results.family import Family, TableTop
from labpool.formats.results.values import parse_value
from labpool.formats.results.wells import parse_well, well_number
from labpool.formats.tables.table import NumberedRow, Row, cell
from labpool.labware import Position

POOL_LABEL = re.compile(r"[0-9]+P[A-Z]?[0-9]+|P[A-Z][0-9]+", re.IGNORECASE)
_LARGEST_ROTOR = 100


@dataclass(frozen=True, slots=True)
class Section:
    family: Family
    top: TableTop
    layout: TableLayout
    columns: Columns
    rows: Sequence[NumberedRow] = ()
    is_chosen: bool = False  # the user named its columns
    unread_from: int | None = None  # the row at which a table that is not understood follows it

    @property
    def header(self) -> Row:
        return self.layout.header or [""] * len(self.layout.headers)

    def cells(self, column: int | None) -> list[str]:
        return [cell(row, column) for _, row in self.rows]

    def position(self, row: Row) -> Position | None:
        if self.columns.row_and_column:
            return parse_well("".join(cell(row, column) for column in self.columns.row_and_column))
        found = (parse_well(cell(row, column).strip("<>")) for column in self.columns.wells)
        return next(filter(None, found), None)

    def number(self, row: Row) -> int | None:
        """Only where it is known how the numbers run."""
        if not (self.family.numbering or self.family.is_rotor):
            return None
        number = next(filter(None, (well_number(cell(row, column)) for column in self.columns.wells)), None)
        return None if self.family.is_rotor and (number or 0) > _LARGEST_ROTOR else number

    def is_placed(self, row: Row) -> bool:
        return bool(self.position(row) or self.number(row))

    def place(self, row: Row) -> str:
        """What tells the row's reaction from the others: its well, its number or its label."""
        written = "".join(cell(row, column) for column in self.columns.places[:2])
        return str(self.position(row) or self.number(row) or written or cell(row, self.columns.sample))

    def has_result(self, row: Row) -> bool:
        """The row "PA01, CT, pos" is a result for chlamydia, though "CT" and "Pos" are column names too."""
        if any(row[len(self.layout.headers) :]) or row == self.header:
            return False
        return any(parse_value(cell(row, measure.column)) for measure in self.columns.measures)

    def holds_reaction(self, row: Row) -> bool:
        return self.is_placed(row) or self.has_result(row) or any(map(POOL_LABEL.fullmatch, row))
