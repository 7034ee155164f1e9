"""Results typed or pasted in the shape of the plate."""

import re
from collections.abc import Sequence

from labpool.formats.errors import BadFile
from labpool.formats.problems import Problems
from labpool.formats.records import Reading, ResultsFile
from labpool.formats.results.amounts import check_bare_numbers
from labpool.formats.results.plate_names import stated_names, tidy_names
from labpool.formats.results.titles import names_channel, preamble
from labpool.formats.results.values import not_a_result, parse_value
from labpool.formats.tables.grids import Grid, GridCell, find_grids
from labpool.formats.tables.table import Table
from labpool.labware import PLATE_SHAPES, FillOrder

_NOT_A_TARGET = re.compile(r"plate|run|batch|rack", re.IGNORECASE)


def read_grids(table: Table) -> ResultsFile | None:
    """None if the table has no grid of results. Several grids are several targets."""
    # A grid with no result in it is the plate's map.
    grids = [grid for grid in find_grids(table) or _bare_grid(table) if _has_results(grid)]
    if not grids:
        return None
    problems, readings = Problems(), []
    above = preamble(table, grids[0].cells[0].row - 1)
    for grid, target in zip(grids, _targets(grids), strict=True):
        numbers = [(cell.row, cell.text) for cell in grid.cells]
        check_bare_numbers(numbers, [grid.corner, grid.heading], above.splitlines())
        for cell in grid.cells:
            if value := parse_value(cell.text):
                readings.append(Reading(cell.position, "", target, value.ct, cell.row, value.word))
            elif cell.text:
                problems.add(cell.row, f"In well {cell.position}, {not_a_result(cell.text)}")
    problems.raise_any()
    titles = [grids[0].corner, grids[0].heading] if len(grids) == 1 else []
    stated = stated_names(above)
    stated = stated or [title for title in titles if re.search("[0-9]", title)]
    return ResultsFile("Plate grid", tuple(readings), tidy_names(stated))


def _has_results(grid: Grid) -> bool:
    return any(parse_value(cell.text) for cell in grid.cells)


def _targets(grids: Sequence[Grid]) -> Sequence[str]:
    if len(grids) == 1:
        return tidy_names(filter(names_channel, (grids[0].corner, grids[0].heading)))[:1] or [""]
    for titles in ([grid.corner for grid in grids], [grid.heading for grid in grids]):
        targets = tidy_names(titles)
        if len(targets) == len(grids) and not any(map(_NOT_A_TARGET.match, targets)):
            return targets
    raise BadFile(
        f"The file has {len(grids)} grids. Keep only this plate's, "
        "or write each one's target in its top left corner."
    )


def _bare_grid(table: Table) -> list[Grid]:
    """With no letters or numbers round it, only a whole plate says where its wells are."""
    filled = [number for number, _ in table.filled()]
    rows = table.rows[filled[0] - 1 : filled[-1]]
    for shape in PLATE_SHAPES.values():
        if len(rows) == shape.rows and all(len(row) == shape.columns for row in rows):
            cells = tuple(
                GridCell(at, filled[0] + at.row, rows[at.row][at.column])
                for at in shape.positions(FillOrder.ROW)
            )
            texts = [cell.text for cell in cells if cell.text]
            is_numbered = list(rows[0][:3]) == ["1", "2", "3"]
            if not is_numbered and sum(parse_value(text) is not None for text in texts) > 0.8 * len(texts):
                return [Grid("", "", cells)]
    return []
