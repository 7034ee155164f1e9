"""A plate or rack drawn as a grid: column numbers across, row letters down."""

from dataclasses import dataclass
from string import ascii_uppercase

from labpool.formats.errors import BadFile
from labpool.formats.tables.table import Row, Table, cell
from labpool.labware import Position

_FEWEST_COLUMNS, _MOST_COLUMNS = 3, 24
_MOST_GRIDS, _MOST_LINES = 50, 40
_COLUMN_NUMBERS = {
    spelling: number
    for number in range(1, _MOST_COLUMNS + 2)
    for spelling in (f"{number}", f"{number:02}", f"{number}.0", f"{number},0", f"{number}.00")
}
_THREE = frozenset(spelling for spelling, number in _COLUMN_NUMBERS.items() if number == 3)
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
    grids: list[Grid] = []
    for number, row in table.filled():
        if len(grids) > _MOST_GRIDS:
            raise BadFile(f"The file has more than {_MOST_GRIDS} grids. Keep only the ones that are needed.")
        if not _THREE.isdisjoint(row):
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
        while _COLUMN_NUMBERS.get(cell(row, start + width)) == width + 1:
            width += 1
        if _FEWEST_COLUMNS <= width <= _MOST_COLUMNS:
            found.append((start, width))
    return found


def _cells(table: Table, header: int, start: int, width: int) -> tuple[GridCell, ...]:
    first = start or 1  # a pasted grid may have lost its empty corner
    header_width = len(table.rows[header - 1]) + first - start
    cells: list[GridCell] = []
    for number, row in enumerate(table.rows[header : header + _MOST_LINES], header + 1):
        if not any(row):
            continue
        letter = _LETTERS.get(cell(row, first - 1).upper())
        if letter is None:
            if cells and _resumes(table, number, first, cells[-1].position.row):
                raise BadFile(f"Row {number}: this row of the grid has no letter. Give it one, or delete it.")
            break
        if cells and letter <= cells[-1].position.row:
            raise BadFile(f"Row {number}: the grid's row letters are repeated or out of order.")
        if any(row[header_width:]):
            raise BadFile(f"Row {number}: there are more cells than the grid has columns. Check its commas.")
        cells += (GridCell(Position(letter, at), number, cell(row, first + at)) for at in range(width))
    if cells and _counts_on(table.rows[header - 1][start + width :]):
        raise BadFile(f"Row {header}: the grid's column numbers have a gap or are out of order.")
    return tuple(cells)


def _counts_on(rest: Row) -> bool:
    """Whether more column numbers follow, other than those of another grid, which starts at 1."""
    return next(filter(None, map(_COLUMN_NUMBERS.get, rest)), 1) != 1


def _resumes(table: Table, after: int, first: int, last_letter: int) -> bool:
    """Whether later letters follow this row, with no other grid's column numbers in between."""
    for row in table.rows[after - 1 : after - 1 + _MOST_LINES]:
        if (letter := _LETTERS.get(cell(row, first - 1).upper())) is not None:
            return letter > last_letter
        if _numberings(row):
            break
    return False


def _heading(table: Table, header: int) -> str:
    above = [value for value in table.rows[header - 2] if value] if header > 1 else []
    return above[0] if len(above) == 1 else ""
