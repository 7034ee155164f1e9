"""Specimens with no header that we know: a grid, a bare list, a scanner's columns, or the user's choice."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise, takewhile

from labpool.formats.errors import BadFile
from labpool.formats.layouts import Layouts, find_layout
from labpool.formats.outlines import ask
from labpool.formats.problems import quoted
from labpool.formats.results.values import parse_value
from labpool.formats.results.wells import parse_well
from labpool.formats.specimens.columns import SPECIMEN_COLUMNS, Listing, rack_above, stated_rack
from labpool.formats.specimens.headed import listing_under
from labpool.formats.specimens.slots import MARKERS
from labpool.formats.tables.grids import find_grids
from labpool.formats.tables.table import NumberedRow, Row, Table, cell, key

_SAMPLE_ROWS = 400
_MOST_TITLES = 5
_DIGIT = re.compile("[0-9]")
_HEADING = re.compile(r"[^\W\d]{3}[^\W\d]*:?")
_APPEARS_RESULTS = "This appears to be a table of results. To register specimens, use a list of barcodes."


def grid_listing(table: Table) -> Listing | None:
    grids = find_grids(table)
    if not grids:
        return None
    grid = grids[0]
    _refuse_results([cell.text for cell in grid.cells])
    rack = rack_above(table.rows[: grid.cells[0].row - 1]) or (
        grid.corner if _DIGIT.search(grid.corner) else ""
    )
    rows: list[NumberedRow] = [(cell.row, (cell.text, str(cell.position))) for cell in grid.cells]
    warnings = (f"Only the first of the file's {len(grids)} grids was read.",) if len(grids) > 1 else ()
    return Listing(
        rows, {"barcode": 0, "position": 1}, 2, rack=rack, is_rack_scan=True, warnings=warnings, is_grid=True
    )


def _refuse_results(texts: Sequence[str]) -> None:
    filled = list(filter(None, texts[:_SAMPLE_ROWS]))
    if sum(not text.isdigit() and parse_value(text) is not None for text in filled) > len(filled) / 2:
        raise BadFile(_APPEARS_RESULTS)


def split_after_slots(table: Table) -> Table:
    """Lines such as "A01 FR123456" as two columns; any other table as it is."""
    if any(len(row) > 1 for row in table.rows):
        return table
    parts = (row[0].split(maxsplit=1) for _, row in islice(table.filled(), _SAMPLE_ROWS))
    slots = [len(part) == 2 and parse_well(part[0]) for part in parts]
    # Barcodes that merely begin alike, such as "B1 0001" and "B1 0002", name one slot.
    if len(set(filter(None, slots))) <= max(1, len(slots) / 2):
        return table
    return replace(table, rows=[_split_after_slot(cell(row, 0)) for row in table.rows])


def _split_after_slot(line: str) -> Row:
    parts = line.split(maxsplit=1)
    return parts if parts and _DIGIT.search(parts[0]) else [line]


def bare_listing(table: Table) -> Listing | None:
    """One barcode a line."""
    rows = list(table.filled())
    titles = _titles(rows)
    used = {column for _, row in rows[len(titles) :] for column, value in enumerate(row) if value}
    if len(used) != 1:
        return None
    (column,) = used
    warnings = [f"Row {n}: {quoted(_line(row))} was taken for a title and left out." for n, row in titles]
    kept: list[NumberedRow] = []
    for number, row in rows[len(titles) :]:
        if kept and kept[-1][1][column] == row[column]:  # scanners often fire twice
            warnings.append(f"Row {number}: {quoted(row[column])} was scanned twice, and counts once.")
        else:
            kept.append((number, row))
    rack = rack_above([row for _, row in titles])
    return Listing(kept, {"barcode": column}, column + 1, rack=rack, warnings=tuple(warnings[:100]))


def _line(row: Row) -> str:
    return " ".join(filter(None, row))


def _titles(rows: list[NumberedRow]) -> list[NumberedRow]:
    """Leading words, above a list in which everything else is plainly a code."""
    titles = list(takewhile(lambda pair: _is_wordy(_line(pair[1])), rows))
    rest = [_line(row) for _, row in rows[len(titles) :]]
    is_plain = len(rest) > 1 and all(_DIGIT.search(text) and " " not in text for text in rest)
    return titles if is_plain and len(titles) <= _MOST_TITLES else []


def _is_wordy(text: str) -> bool:
    return key(text) not in MARKERS and bool(_HEADING.fullmatch(text) or re.search(r"[^\W\d]{3}:? ", text))


def unknown_listing(table: Table, layouts: Layouts) -> Listing:
    layout = find_layout(table, is_data=MARKERS)
    chosen = layout.chosen(layouts, SPECIMEN_COLUMNS)
    if "barcode" in chosen:
        return listing_under(layout, chosen)
    is_headed = layout.has_header and not stated_rack(layout.header)
    if not is_headed and (scan := _scan_listing(table)):
        return scan
    raise ask(layout, "labpool does not know this table's columns. Choose the one with the barcodes.")


def _scan_listing(table: Table) -> Listing | None:
    """A position and a barcode, perhaps with a rack, in any order."""
    rows = list(table.filled())
    start = next((index for index, (_, row) in enumerate(rows[:_SAMPLE_ROWS]) if _has_slot(row)), None)
    if start is None:
        return None
    sample = [row for _, row in rows[start : start + _SAMPLE_ROWS] if _has_slot(row)]
    width = max(map(len, sample))
    values = {at: [cell(row, at) for row in sample] for at in range(width)}
    columns = _scan_columns({at: texts for at, texts in values.items() if any(texts)})
    if columns is None:
        return None
    _refuse_results(values[columns["barcode"]])
    codes = [text for text in values[columns["barcode"]] if text and key(text) not in MARKERS]
    if sum(bool(_DIGIT.search(text)) for text in codes) < len(codes) / 2:
        return None  # "B1, Smith": the barcodes only look like positions
    # A mistyped position in the first rows must be reported, not taken for a title.
    while start and _holds_a_tube(rows[start - 1][1], columns):
        start -= 1
    above = [row for _, row in rows[:start]]
    # Scans joined end to end repeat their titles, each with its own rack.
    titles = {row[0][:12] for row in above if not stated_rack(row)} - {""}
    kept = [(number, row) for number, row in rows[start:] if _has_slot(row) or row[0][:12] not in titles]
    return Listing(kept, columns, width, rack=rack_above(above), is_rack_scan=True)


def _holds_a_tube(row: Row, columns: dict[str, int]) -> bool:
    """Whether a row with no sound position has a code under the barcodes, and is no "Date, 20240325"."""
    code = cell(row, columns["barcode"])
    is_labelled = "rack" not in columns and _HEADING.fullmatch(row[0])
    return bool(_DIGIT.search(code)) and " " not in code and not (is_labelled or stated_rack(row))


def _has_slot(row: Row) -> bool:
    return any(map(parse_well, row)) or any(
        parse_well(letter + number) for letter, number in pairwise(row) if len(letter) == 1
    )


def _scan_columns(values: dict[int, list[str]]) -> dict[str, int] | None:
    positions = [at for at, texts in values.items() if all(map(parse_well, texts))]
    # A rack may be called B1, but its name does not change from row to row.
    positions = [at for at in positions if len(values[at]) == 1 or len(set(map(key, values[at]))) > 1]
    letters = [at for at, texts in values.items() if all(len(t) == 1 and t.isalpha() for t in texts)]
    if len(positions) == 1:
        columns = {"position": positions[0]}
    elif len(letters) == 1 and all(map(str.isdigit, values.get(letters[0] + 1, [""]))):
        columns = {"row": letters[0], "column": letters[0] + 1}
    else:
        return None
    rest = [at for at in values if at not in columns.values()]
    if len(rest) == 1:
        return {**columns, "barcode": rest[0]}
    racks = [at for at in rest if _is_rack(values[at])]
    if len(rest) == 2 and len(racks) == 1:
        return {**columns, "rack": racks[0], "barcode": next(at for at in rest if at != racks[0])}
    return None


def _is_rack(texts: list[str]) -> bool:
    """A rack's name repeats, is never missing, and is never "NO READ"."""
    distinct = set(map(key, texts))
    return len(distinct) * 2 <= len(texts) and all(text and text not in MARKERS for text in distinct)
