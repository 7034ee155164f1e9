"""Asking about a table, with all that the user needs to answer."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice

from labpool.formats.errors import Outline, UnknownLayout
from labpool.formats.layouts import UnknownTable
from labpool.formats.results.choice import FOR_TARGET
from labpool.formats.results.section import Section
from labpool.formats.results.titles import line
from labpool.formats.results.wells import parse_well
from labpool.formats.tables.table import CONTROL, Row, Table

_MOST_HEADER_ROWS, _SHOWN_TITLES, _SHOWN_LENGTH = 60, 3, 90
_NUMBER = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")


def could_be_header(row: Row) -> bool:
    filled = [text for text in row if text]
    return (
        len(filled) > 1 and not parse_well(filled[0].strip("<>")) and not any(map(_NUMBER.fullmatch, filled))
    )


def ask(layout: UnknownTable, problem: str, suggested: Mapping[str, str] | None = None) -> UnknownLayout:
    table, header = layout.table, layout.after if layout.has_header else 0
    above = [row for row in table.rows[: layout.after - layout.has_header] if any(row)][-_SHOWN_TITLES:]
    outline = Outline(
        table=table.name,
        header_row=header,
        header_rows=_header_rows(table, header),
        titles=[_shown(row) for row in above],
        suggested=suggested or {},
    )
    return layout.unknown(problem, outline)


def ask_about(section: Section, problem: str, **suggested: str) -> UnknownLayout:
    """With the columns that labpool does know filled in."""
    columns, headers = section.columns, section.layout.headers
    found: dict[str, Sequence[int]] = {"well": columns.wells, "sample": columns.samples}
    if len(columns.measures) == 1:
        found |= {"result": [columns.measures[0].column], "target": columns.measures[0].targets}
    else:
        found |= {FOR_TARGET + measure.target: [measure.column] for measure in columns.measures}
    known = {role: headers[at[0]] for role, at in found.items() if at}
    return ask(section.layout, problem, suggested | known)


def _header_rows(table: Table, header: int) -> dict[int, str]:
    """The first rows, whatever they hold, and then those that look like column names."""
    first = [number for number, row in islice(table.filled(), 3) if sum(map(bool, row)) > 1]
    likely = [(number, row) for number, row in table.filled() if could_be_header(row)]
    # An instrument's settings come as many pairs of words, and must not crowd out its tables.
    widest = sorted(likely, key=lambda pair: -min(sum(map(bool, pair[1])), 4))[:_MOST_HEADER_ROWS]
    numbers = {*first, *(number for number, _ in widest), header} - {0}
    return {number: _shown(table.rows[number - 1]) for number in sorted(numbers)}


def _shown(row: Row) -> str:
    text = CONTROL.sub(" ", line(row).replace("\t", ", "))
    return text if len(text) <= _SHOWN_LENGTH else text[: _SHOWN_LENGTH - 1] + "…"
