"""Finds the results in a table that may also hold titles, set-up, curves and summaries, and reads them."""

import re
from collections.abc import Sequence

from labpool.formats import headers
from labpool.formats.errors import BadFile
from labpool.formats.layouts import Layouts, layout_at
from labpool.formats.problems import Problems, quoted
from labpool.formats.records import Reading, ResultsFile
from labpool.formats.results import truncation, wells
from labpool.formats.results.columns import RESULT_COLUMNS, Columns, chosen_columns, find_columns, is_header
from labpool.formats.results.families import family_of
from labpool.formats.results.family import Blank, Heading
from labpool.formats.results.plate_names import stated_names, tidy_names
from labpool.formats.results.rows import RowReader, Section
from labpool.formats.tables.table import Row, Table, cell, key, names
from labpool.labware import PLATE_SHAPES, Shape

__all__ = ["Section", "find_sections", "preamble", "read_sections"]

_PREAMBLE_ROWS, _PREAMBLE_WIDTH = 100, 500
_MAX_SECTIONS = 500
# Every header names its result, so rows without one of these are passed over quickly.
_HINT = re.compile(r"c\W{0,2}[tqpт?òñ]|crt|cycle|crossing|result|call|outcome|interpret", re.IGNORECASE)
_BRACKETED = re.compile(r"\[[A-Za-z][A-Za-z ]+\]")
# "Reference Sample,H9" looks like a well, and "RQ Min/Max Confidence Level,95.0" like a Ct.
_SUMMARY = names(
    "Analysis Type, Endogenous Control, RQ Min/Max Confidence Level, Reference Sample, Slope, Y-Intercept,"
    "R^2, NAP, Reference Biological Group, Reference Biogroup, Calibrator, Total"
)
_STARTS_ANOTHER_TABLE = (headers.WELL - {"pos"}) | names("Sample Name, Sample, Cycle")


def find_sections(table: Table, layouts: Layouts) -> list[Section]:
    sections: list[Section] = []
    rows: list[tuple[int, Row]] | None = None
    for number, row in table.filled():
        first = next(filter(None, row))
        if _may_be_header(row) and is_header(keys := frozenset(map(key, row)), row):
            rows = []
            heading = Heading(keys, preamble(table, number - 1))
            sections.append(Section(family_of(heading), heading, row, _columns(table, number, layouts), rows))
            if len(sections) > _MAX_SECTIONS:
                raise BadFile(f"The file holds more than {_MAX_SECTIONS} tables. Export one plate at a time.")
        elif rows is not None:
            if _BRACKETED.fullmatch(first) or _is_other_header(first, row, sections[-1]):
                rows = None
            elif key(first) not in _SUMMARY and not first.startswith("# "):
                rows.append((number, row))
    # Summaries by sample or replicate group follow the table of wells.
    return [section for section in sections if section.columns.wells] or sections


def _may_be_header(row: Row) -> bool:
    return not any(map(wells.parse_well, row[:3])) and bool(_HINT.search(" ".join(row)))


def _is_other_header(first: str, row: Row, section: Section) -> bool:
    return key(first) in _STARTS_ANOTHER_TABLE and not section.position(row)


def preamble(table: Table, end: int) -> str:
    """The top of the file and the lines just above a header, with tabs between the cells."""
    top = min(end, _PREAMBLE_ROWS)
    rows = [*table.rows[:top], *table.rows[max(top, end - 5) : end]]
    return "\n".join("\t".join(filter(None, row[:20]))[:_PREAMBLE_WIDTH] for row in rows)


def _columns(table: Table, header: int, layouts: Layouts) -> Columns:
    row, layout = table.rows[header - 1], layout_at(table, header)
    if columns := chosen_columns(layout.chosen(layouts, RESULT_COLUMNS), row) or find_columns(row):
        return columns
    raise layout.unknown(f"Row {header}: more than one column could be the result. Choose the one to use.")


def read_sections(table: Table, sections: Sequence[Section], plate_size: int | None) -> ResultsFile:
    problems, warnings = Problems(), list[str]()
    shape = _shape(sections, plate_size, warnings)
    readings: list[Reading] = []
    for section in sections:
        readings += RowReader(section, shape, problems).readings()
    _check_last_row(table, sections[-1], problems, warnings)
    plates = _plates(sections)
    problems.raise_any()
    stated = [name for section in sections for name in stated_names(section.heading.preamble)]
    return ResultsFile(sections[0].family.name, tuple(readings), tidy_names(stated + plates), tuple(warnings))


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


def _check_last_row(table: Table, section: Section, problems: Problems, warnings: list[str]) -> None:
    if not table.ends_mid_line or not section.rows or section.rows[-1][0] != len(table.rows):
        return
    number, last = section.rows[-1]
    others = [row for _, row in section.rows[:-1] if section.position(row) or section.number(row)]
    result = section.columns.results[-1][0]
    if not section.family.is_instrument:
        # People often leave off the last line end, and round as they please.
        if truncation.lacks_digits(last, [row for _, row in section.rows[:-1]], result):
            warnings.append(
                f"Row {number}: the file ends with {quoted(last[result])}. Check that it is whole."
            )
    elif section.position(last) or section.number(last):
        stops_at_blank = (
            len(last) == result + 1 and not last[result] and section.family.blank == Blank.NO_SIGNAL
        )
        if (
            stops_at_blank
            or truncation.lacks_cells(last, others, len(section.header), result)
            or truncation.lacks_digits(last, others, result)
        ):
            problems.add(number, truncation.CUT_OFF)
