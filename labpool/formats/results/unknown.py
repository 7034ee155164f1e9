"""Tables with no header that we know: the user's choice of columns, two bare columns, or a refusal."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from labpool.formats import headers
from labpool.formats.appearance import Appearance, appearance
from labpool.formats.errors import BadFile
from labpool.formats.layouts import Layouts, TableLayout, find_layout, layout_without_header
from labpool.formats.outlines import ask
from labpool.formats.results.columns import Columns, Measure
from labpool.formats.results.families import TYPED
from labpool.formats.results.section import Section
from labpool.formats.results.sections import open_section
from labpool.formats.results.titles import line
from labpool.formats.results.values import NO_SIGNAL, WORDS, parse_value
from labpool.formats.results.wells import parse_well
from labpool.formats.tables.grids import find_grids
from labpool.formats.tables.table import Row, Table, cell, key

_RESULT_KEYS = frozenset(map(key, {*WORDS, *NO_SIGNAL})) - {""}
_SAMPLE_ROWS = 400
_SPACE = re.compile(r" ?[:=] +| +")
_EXPORT_RESULTS = "Export the results table, with a Ct or Cq for each well, instead."


def guessed_layout(table: Table) -> TableLayout:
    return find_layout(table, is_data=_RESULT_KEYS)


def split_at_spaces(table: Table) -> Table:
    """Lines such as "A1 positive" or "41PA07: 31.2" as two columns; any other table as it is."""
    if any(len(row) > 1 for row in table.rows):
        return table
    rows = [_SPACE.split(row[0], maxsplit=1) if row else row for row in table.rows]
    results = sum(
        parse_value(cell(row, 1)) is not None and not row[1].isdigit() for row in rows[:_SAMPLE_ROWS]
    )
    return replace(table, rows=rows) if results else table


def chosen_without_header(table: Table, layouts: Layouts) -> list[Section]:
    if not layouts:
        return []
    for layout in (guessed_layout(table), layout_without_header(table)):
        if choice := layouts.get(layout.signature):
            section = open_section(layout, _titles(layout), choice)
            if section.is_chosen:
                return [replace(section, rows=list(table.filled(layout.after)))]
    return []


def _titles(layout: TableLayout) -> list[str]:
    return [line(row) for row in layout.above if any(row)]


def headerless_sections(table: Table) -> list[Section]:
    """A well or a label, then its result: the only layout that needs no header."""
    layout = guessed_layout(table)
    rows = list(table.filled(layout.after))
    used = sorted({column for _, row in rows for column, value in enumerate(row) if value})
    if layout.has_header or len(used) != 2:
        return []
    place, result = used
    results = [text for _, row in rows if (text := cell(row, result))]
    if sum(parse_value(text) is not None for text in results) <= len(results) / 2:
        return []
    if all(text.isdigit() for text in results) and not all(parse_well(cell(row, place)) for _, row in rows):
        return []  # as likely barcodes and their numbered slots
    if not any(char.isdigit() for _, row in rows for char in cell(row, place)):
        return []  # wells and labels have numbers in them
    columns = Columns((Measure(result, is_ct=False),), wells=(place,), labels_among_wells=True)
    return [replace(open_section(layout, _titles(layout)), family=TYPED, columns=columns, rows=rows)]


def likeliest_layout(tables: Sequence[Table]) -> TableLayout:
    layouts = [guessed_layout(table) for table in tables]
    return next(filter(_may_hold_results, layouts), layouts[0])


def refusal(tables: Sequence[Table]) -> BadFile:
    kind = appearance(tables)
    if kind and kind != Appearance.RESULTS:
        return BadFile(f"This appears to be {kind.value}. {_EXPORT_RESULTS}")
    layout = likeliest_layout(tables)
    if not _may_hold_results(layout) and (len(layout.headers) == 1 or _lists_specimens(layout)):
        return BadFile(
            f"This appears to be a list of specimens or a rack scan, with no results. {_EXPORT_RESULTS}"
        )
    if len(layout.headers) == 1:
        return BadFile("The file has only one column. Put each result's well or pool label beside it.")
    return ask(layout, "labpool does not know this table's columns. Choose the well and the result.")


def _sample(layout: TableLayout) -> list[Row]:
    return [row for _, row in islice(layout.table.filled(layout.after), _SAMPLE_ROWS)]


def _may_hold_results(layout: TableLayout) -> bool:
    """Whole numbers do not count: racks and manifests are full of them."""
    return any(not text.isdigit() and parse_value(text) for row in _sample(layout) for text in row)


def _lists_specimens(layout: TableLayout) -> bool:
    keys = set(map(key, layout.headers))
    if layout.has_header:
        return bool(keys & headers.BARCODE_BY_RANK[0]) or (
            any(keys & rank for rank in headers.BARCODE_BY_RANK) and not _has_whole_cts(layout)
        )
    return bool(find_grids(layout.table)) or not _has_whole_cts(layout)


def _has_whole_cts(layout: TableLayout) -> bool:
    """Numbers past any rack's 24 columns that could still be a Ct."""
    return any(
        (value := parse_value(text)) and (value.ct or 0) > 24 for row in _sample(layout) for text in row
    )
