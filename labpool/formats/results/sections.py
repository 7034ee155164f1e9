"""Finds the results in a table that may also hold titles, set-up, curves and summaries, and reads them."""

import re
from collections.abc import Sequence

from labpool.formats import headers
from labpool.formats.errors import BadFile
from labpool.formats.layouts import Layouts, layout_at
from labpool.formats.problems import Problems, quoted
from labpool.formats.records import Reading, ResultsFile
from labpool.formats.results import truncation, wells
from labpool.formats.results.columns import (
    RESULT_COLUMNS,
    Columns,
    chosen_columns,
    find_columns,
    has_rival,
    is_header,
)
from labpool.formats.results.families import family_of
from labpool.formats.results.family import Family, Heading
from labpool.formats.results.plate_names import stated_names, tidy_names
from labpool.formats.results.rows import RowReader, Section
from labpool.formats.results.values import parse_value
from labpool.formats.tables.limits import check_extent
from labpool.formats.tables.table import Row, Table, cell, key, names
from labpool.labware import PLATE_SHAPES, Shape

_PREAMBLE_ROWS, _PREAMBLE_WIDTH = 100, 500
_MAX_SECTIONS = 500
_LONGEST_HEADER_ROW = 4_000
# Every header names its result, so rows without one of these are passed over quickly.
_HINT = re.compile(r"c\W{0,2}[tqpт?òñä„]|crt|cycle|crossing|result|call|outcome|interpret", re.IGNORECASE)
_BRACKETED = re.compile(r"\[[A-Za-z][A-Za-z ]+\]")
# "Reference Sample,H9" looks like a well, and "RQ Min/Max Confidence Level,95.0" like a Ct.
_SUMMARY = names(
    "Analysis Type, Endogenous Control, RQ Min/Max Confidence Level, Reference Sample, Slope, Y-Intercept,"
    "R^2, NAP, Reference Biological Group, Reference Biogroup, Calibrator, Total"
)
_STARTS_ANOTHER_TABLE = (headers.WELL - {"pos"}) | names("Sample Name, Sample, Cycle")


def has_ct_export(table: Table) -> bool:
    """Whether an instrument wrote a Ct for each well here."""
    for number, row in table.filled():
        if (keys := _header_keys(row)) and keys & headers.CT and keys & headers.WELL:
            return family_of(Heading(keys, preamble(table, number - 1))).is_instrument
    return False


def find_sections(table: Table, layouts: Layouts) -> list[Section]:
    sections: list[Section] = []
    rows: list[tuple[int, Row]] | None = None
    for number, row in table.filled():
        if (keys := _header_keys(row)) and not (rows is not None and _has_result(row, sections[-1])):
            rows = []
            heading = Heading(keys, preamble(table, number - 1))
            family = family_of(heading)
            sections.append(Section(family, heading, row, _columns(table, number, family, layouts), rows))
            if len(sections) > _MAX_SECTIONS:
                raise BadFile(f"The file holds more than {_MAX_SECTIONS} tables. Export one plate at a time.")
        elif rows is not None:
            first = next(filter(None, row))
            if _starts_another_table(first, row, sections[-1]):
                rows = None
            elif not _is_remark(first, row, sections[-1]):
                rows.append((number, row))
    # Summaries by sample or replicate group follow the table of wells.
    return [section for section in sections if section.columns.wells] or sections


def _header_keys(row: Row) -> frozenset[str] | None:
    if row[0][:1].isdigit() or any(map(wells.parse_well, row[:3])):
        return None
    if not _HINT.search(" ".join(row), endpos=_LONGEST_HEADER_ROW):
        return None
    keys = frozenset(map(key, row))
    return keys if is_header(keys, row) else None


def _has_result(row: Row, section: Section) -> bool:
    """The row "PA01, CT, pos" is a result for chlamydia, though "CT" and "Pos" are column names too."""
    same_shape = len(row) <= len(section.header) and row != section.header
    return same_shape and parse_value(cell(row, section.columns.results[0][0])) is not None


def _is_remark(first: str, row: Row, section: Section) -> bool:
    """A summary or a comment. With the samples in the first column, a well's may be called "Calibrator"."""
    if key(first) not in _SUMMARY and not first.startswith("# "):
        return False
    has_well = section.position(row) or section.number(row)
    return not (has_well and (sum(map(bool, row)) > 2 or _has_result(row, section)))


def _starts_another_table(first: str, row: Row, section: Section) -> bool:
    if _BRACKETED.fullmatch(first):
        return sum(map(bool, row)) == 1
    return key(first) in _STARTS_ANOTHER_TABLE and not (section.position(row) or _has_result(row, section))


def preamble(table: Table, end: int) -> str:
    """The top of the file and the lines just above a header, with tabs between the cells."""
    top = min(end, _PREAMBLE_ROWS)
    rows = [*table.rows[:top], *table.rows[max(top, end - 5) : end]]
    return "\n".join("\t".join(filter(None, row[:20]))[:_PREAMBLE_WIDTH] for row in rows)


def _columns(table: Table, header: int, family: Family, layouts: Layouts) -> Columns:
    row, layout = table.rows[header - 1], layout_at(table, header)
    if chosen := chosen_columns(layout.chosen(layouts, RESULT_COLUMNS), row):
        return chosen
    columns = find_columns(row)
    below = table.rows[header : header + _PREAMBLE_ROWS]
    if columns and (family.is_instrument or not has_rival(columns, below)):
        return columns
    raise layout.unknown(f"Row {header}: more than one column could be the result. Choose the one to use.")


def read_sections(table: Table, sections: Sequence[Section], plate_size: int | None) -> ResultsFile:
    for section in sections:
        check_extent(len(section.rows), len(section.header))
    problems, warnings = Problems(), list[str]()
    shape = _shape(sections, plate_size, warnings)
    truncation.check_last_row(table, sections[-1], problems, warnings)
    parts = [list(RowReader(section, shape, problems).readings()) for section in sections]
    plates = _plates(sections)
    problems.raise_any()
    _check_one_run(parts)
    readings = tuple(reading for part in parts for reading in part)
    stated = [name for section in sections for name in stated_names(section.heading.preamble)]
    return ResultsFile(sections[0].family.name, readings, tidy_names(stated + plates), tuple(warnings))


def _check_one_run(parts: Sequence[Sequence[Reading]]) -> None:
    """Tables one under another may hold a dye each. The same wells read differently are another plate."""
    earlier: dict[tuple[object, str], Reading] = {}
    for part in parts:
        for reading in part:
            other = earlier.get((reading.well, reading.target), reading)
            if (other.sample, other.ct, other.word) != (reading.sample, reading.ct, reading.word):
                raise BadFile(
                    f"Row {reading.row}: well {reading.well} is in an earlier table too (row {other.row}). "
                    "Keep one plate's results in a file."
                )
        earlier.update(((reading.well, reading.target), reading) for reading in part if reading.well)


def _shape(sections: Sequence[Section], plate_size: int | None, warnings: list[str]) -> Shape | None:
    numbered = [
        (number, cell(row, section.columns.sample))
        for section in sections
        for _, row in section.rows
        if (number := section.number(row)) and not section.position(row)
    ]
    if not numbered:
        return None
    if shape := wells.shape_for(numbered, wells.stated_size(sections[0].heading.preamble) or plate_size):
        return shape
    warnings.append(wells.ASSUMED_96)
    return PLATE_SHAPES[96]


def _plates(sections: Sequence[Section]) -> list[str]:
    """The plate that a column names. Wells of several plates must never land on one."""
    found = (
        cell(row, section.columns.plate)
        for section in sections
        for _, row in section.rows
        if section.position(row) or section.number(row)
    )
    plates = list(dict.fromkeys(filter(None, found)))
    if len({plate.casefold() for plate in plates}) > 1:
        raise BadFile(
            f"The file holds more than one plate ({quoted(plates[0])}, {quoted(plates[1])}). "
            "Export one plate at a time."
        )
    return plates
