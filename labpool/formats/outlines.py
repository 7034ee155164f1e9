"""Asking about a table with all that an answer needs, and finding the table that the answer means."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import islice

from labpool.formats.errors import Outline, UnknownLayout
from labpool.formats.layouts import TableLayout, layout_at, layout_without_header
from labpool.formats.problems import quoted
from labpool.formats.tables.table import CONTROL, Row, Table, count_filled
from labpool.labware import Position

Choice = Mapping[str, str]
TABLE, HEADER_ROW = "table", "header_row"  # a choice's keys beside its columns' roles

_MOST_HEADER_ROWS, _SHOWN_TITLES, _SHOWN_LENGTH = 60, 3, 90
_NUMBER = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")


def could_be_header(row: Row) -> bool:
    filled = [text for text in row if text]
    return not (
        len(filled) < 2 or Position.parse(filled[0].strip("<>")) or any(map(_NUMBER.fullmatch, filled))
    )


def ask(layout: TableLayout, problem: str, suggested: Choice | None = None) -> UnknownLayout:
    table, header = layout.table, layout.after if layout.has_header else 0
    above = [row for row in layout.above if any(row)][-_SHOWN_TITLES:]
    outline = Outline(
        table=table.name,
        header_row=header,
        header_rows=_header_rows(table, header),
        titles=[_shown(row) for row in above],
        suggested=suggested or {},
    )
    return layout.unknown(problem, outline)


def among(tables: Sequence[Table], question: UnknownLayout) -> UnknownLayout:
    """The question, with the file's other tables to pick from."""
    if len(tables) > 1:
        question.outline = replace(question.outline, tables=[table.name for table in tables])
    return question


def picks_a_table(choice: Choice) -> bool:
    return bool(choice.get(TABLE) or choice.get(HEADER_ROW))


def picked_layout(
    tables: Sequence[Table],
    choice: Choice,
    likeliest: Callable[[Sequence[Table]], TableLayout],
    fits: Callable[[TableLayout], bool],
) -> TableLayout:
    """The table and the header that the choice names, or else the first that has its columns."""
    name, row = choice.get(TABLE, ""), choice.get(HEADER_ROW, "")
    named = [table for table in tables if table.name == name] if name else tables
    if not named:
        raise ask(likeliest(tables), f"The file has no table {quoted(name)}. Choose one.")
    shown = likeliest(named)
    if not row:
        first = [shown, *(likeliest([table]) for table in named if table is not shown.table)]
        others = (
            layout_at(table, n) for table in named for n, cells in table.filled() if could_be_header(cells)
        )
        return next(filter(fits, first), None) or next(filter(fits, others), shown)
    if row == "0":
        return layout_without_header(shown.table) if shown.has_header else shown
    number = int(row) if row.isascii() and row.isdigit() and len(row) < 9 else 0
    if not (0 < number <= len(shown.table.rows) and any(shown.table.rows[number - 1])):
        raise ask(shown, f"Row {quoted(row)} is empty or not in the table. Choose the header.")
    return layout_at(shown.table, number)


def _header_rows(table: Table, header: int) -> dict[int, str]:
    """The first rows, whatever they hold, and then those that look like column names."""
    first = [number for number, row in islice(table.filled(), 3) if count_filled(row) > 1]
    likely = [(number, row) for number, row in table.filled() if could_be_header(row)]
    # An instrument's settings come as many pairs of words, and must not crowd out its tables.
    widest = sorted(likely, key=lambda pair: -min(count_filled(pair[1]), 4))[:_MOST_HEADER_ROWS]
    numbers = {*first, *(number for number, _ in widest), header} - {0}
    return {number: _shown(table.rows[number - 1]) for number in sorted(numbers)}


def _shown(row: Row) -> str:
    text = CONTROL.sub(" ", ", ".join(filter(None, row[:_SHOWN_LENGTH]))[: _SHOWN_LENGTH + 1])
    return text if len(text) <= _SHOWN_LENGTH else text[: _SHOWN_LENGTH - 1] + "…"
