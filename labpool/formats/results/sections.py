"""Finds the tables of results in a sheet that may also hold titles, set-up, curves and summaries."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from labpool.formats import headers
from labpool.formats.errors import BadFile
from labpool.formats.layouts import Layouts, TableLayout, layout_at
from labpool.formats.outlines import HEADER_ROW, Choice, could_be_header
from labpool.formats.results import choice as choices
from labpool.formats.results.columns import find_columns, is_header
from labpool.formats.results.families import family_of, is_own_header
from labpool.formats.results.family import TableTop
from labpool.formats.results.section import Section
from labpool.formats.results.titles import line, preamble
from labpool.formats.results.wells import parse_well
from labpool.formats.tables.table import NumberedRow, Row, Table, cell, count_filled, first_filled, key, names

_MAX_SECTIONS, _MOST_TITLES = 500, 100
_LONGEST_HEADER_ROW = 4_000
# Every header names its result, so rows without one of these are passed over quickly.
_HINT = re.compile(
    r"c\W{0,2}[tqpт?òñä„]|crt|cycle|crossing|resul|respons|call|outcome|interpret", re.IGNORECASE
)
_NEW_PART = re.compile(
    r"\[[A-Za-z][A-Za-z ]+\]|={5,}|Analysis (?:Parameters|Settings)"
    r"|.* analysis of .*|Channel (?:Cycling|Melt) .*"
)
# "Reference Sample,H9" looks like a well, and "RQ Min/Max Confidence Level,95.0" like a Ct.
_SUMMARY = names(
    "Analysis Type, Endogenous Control, RQ Min/Max Confidence Level, Reference Sample, Slope, Y-Intercept,"
    "R^2, NAP, Reference Biological Group, Reference Biogroup, Calibrator, Total"
)
_STARTS_ANOTHER_TABLE = (headers.WELL - {"pos"}) | names("Sample Name, Sample, Cycle, Detector, No.")


def find_sections(table: Table, layouts: Layouts) -> list[Section]:
    """Every table with a header that labpool knows, or that the user has explained. None is judged yet."""
    splitter = _Splitter(table, layouts)
    for number, row in table.filled():
        splitter.take(number, row)
    return splitter.finish()


def open_section(layout: TableLayout, titles: Sequence[str], choice: Choice | None = None) -> Section:
    """A section that has no rows yet."""
    table, header = layout.table, layout.header
    below = islice(table.rows, layout.after, layout.after + _MOST_TITLES)
    above = preamble(table, len(layout.above))
    top = TableTop(frozenset(map(key, header)), above, tuple(titles), next(filter(any, below), ()))
    family = family_of(top)
    columns = (family.own_columns or find_columns)(header) or replace(find_columns(header), measures=())
    section = Section(family, top, layout, columns)
    return choices.obeying(section, choice) if choice and not choices.fault_in(choice, layout) else section


class _Splitter:
    def __init__(self, table: Table, layouts: Layouts) -> None:
        self._table, self._layouts = table, layouts
        self._picked = {choice.get(HEADER_ROW) for choice in layouts.values()}
        self._done: list[Section] = []
        self._open: Section | None = None
        self._rows: list[NumberedRow] = []
        self._between: list[NumberedRow] = []  # since the last table ended

    def take(self, number: int, row: Row) -> None:
        section = self._open
        if self._is_header(number, row) and not (section and section.has_result(row)):
            self._start(number)
        elif section is None:
            self._between.append((number, row))
        elif self._ends_table(section, number, row):
            self._close(unread_from=number)
            self._between.append((number, row))
        elif not _is_remark(row, section):
            self._rows.append((number, row))

    def finish(self) -> list[Section]:
        self._close()
        return self._done

    def _is_header(self, number: int, row: Row) -> bool:
        may_be_chosen = str(number) in self._picked or (self._layouts and could_be_header(row))
        if may_be_chosen and layout_at(self._table, number).signature in self._layouts:
            return True
        if row[0][:1].isdigit() or parse_well(row[0]):
            return False
        if not _HINT.search(" ".join(row), endpos=_LONGEST_HEADER_ROW):
            return False
        keys = frozenset(map(key, row))
        # "N1" in a header is a gene.
        if any(map(parse_well, row[1:3])) and not (keys & headers.WELL - {"pos"} and could_be_header(row)):
            return False
        return is_header(keys, row) or is_own_header(keys)

    def _ends_table(self, section: Section, number: int, row: Row) -> bool:
        filled = list(filter(None, row))
        if len(filled) == 1 and _NEW_PART.fullmatch(filled[0]):
            return True
        is_named = key(filled[0]) in _STARTS_ANOTHER_TABLE or any(
            cell(row, at) == section.header[at] != "" for at in section.columns.places
        )
        if section.is_chosen and not is_named:
            is_apart = count_filled(self._table.rows[number - 2]) < 2
            is_named = could_be_header(row) and (is_apart or filled[0] == section.header[0])
        return is_named and not section.holds_reaction(row)

    def _start(self, number: int) -> None:
        if self._open:
            end = len(self._rows)
            while end and not self._is_data(self._open, self._rows[end - 1][1]):
                end -= 1
            self._rows, self._between = self._rows[:end], self._rows[end:]
            self._close()
        elif self._done and len(self._between) <= 3:  # what ended the table was only the next one's title
            self._done[-1] = replace(self._done[-1], unread_from=None)
        if len(self._done) >= _MAX_SECTIONS:
            raise BadFile(f"The file holds more than {_MAX_SECTIONS} tables. Export one plate at a time.")
        layout = layout_at(self._table, number)
        titles = [line(row) for _, row in self._between[-_MOST_TITLES:]]
        self._open = open_section(layout, titles, self._layouts.get(layout.signature))
        self._rows, self._between = [], []

    @staticmethod
    def _is_data(section: Section, row: Row) -> bool:
        """A title such as "N1" looks like a well, but stands alone."""
        filled = count_filled(row)
        return filled > 1 and (section.holds_reaction(row) or not section.columns.places)

    def _close(self, unread_from: int | None = None) -> None:
        if self._open:
            self._done.append(replace(self._open, rows=self._rows, unread_from=unread_from))
        self._open = None


def _is_remark(row: Row, section: Section) -> bool:
    """A summary or a comment. With the samples in the first column, a well's may be called "Calibrator"."""
    first = first_filled(row)
    if key(first) not in _SUMMARY and not first.startswith("# "):
        return False
    return not (section.is_placed(row) and (count_filled(row) > 2 or section.has_result(row)))
