"""A plate or rack drawn as a grid: column numbers across, row letters down."""

from dataclasses import dataclass
from string import ascii_uppercase

from labpool.formats.errors import BadFile
from labpool.formats.tables.table import Row, Table, cell
from labpool.labware import Position

_FEWEST_COLUMNS, _MOST_COLUMNS = 3, 24
_LETTERS = {letter: row for row, letter in enumerate(ascii_uppercase[:16])}


@dataclass(frozen=True, slots=True)
class GridCell:
    position: Position
    row: int  # in the file
    text: str


@dataclass(frozen=True, slots=True)
class Grid:
    corner: str
    heading: str  # a line of its own just above
    cells: tuple[GridCell, ...]  # by rows, blank ones too


def find_grids(table: Table) -> list[Grid]:
    grids = []
    for number, row in table.filled():
        if ("1" in row or "01" in row) and ("3" in row or "03" in row):
            for start, width in _numberings(row):
                if cells := _cells(table, number, start, width):
                    corner = row[start - 1] if start else ""
                    grids.append(Grid(corner, _heading(table, number), cells))
    return grids


def _numberings(row: Row) -> list[tuple[int, int]]:
    """Where 1, 2, 3 … starts in the row and how far it counts; grids may stand side by side."""
    found = []
    for start in range(len(row)):
        width = 0
        while cell(row, start + width).lstrip("0") == str(width + 1):
            width += 1
        if _FEWEST_COLUMNS <= width <= _MOST_COLUMNS:
            found.append((start, width))
    return found


def _cells(table: Table, header: int, start: int, width: int) -> tuple[GridCell, ...]:
    first = start or 1  # a pasted grid may have lost its empty corner
    header_width = len(table.rows[header - 1]) + first - start
    cells: list[GridCell] = []
    for number, row in table.filled(header):
        letter = _LETTERS.get(cell(row, first - 1).upper())
        if letter is None:
            break
        if cells and letter <= cells[-1].position.row:
            raise BadFile(f"Row {number}: the grid's row letters are repeated or out of order.")
        if any(row[header_width:]):
            raise BadFile(f"Row {number}: there are more cells than the grid has columns. Check its commas.")
        cells += (GridCell(Position(letter, at), number, cell(row, first + at)) for at in range(width))
    return tuple(cells)


def _heading(table: Table, header: int) -> str:
    above = [value for value in table.rows[header - 2] if value] if header > 1 else []
    return above[0] if len(above) == 1 else ""
