"""A file that stops in the middle of its last row, where "35.2" becomes "3" or no signal at all."""

import re
from collections.abc import Sequence

from labpool.formats.problems import Problems, quoted
from labpool.formats.results.family import Blank
from labpool.formats.results.section import Section
from labpool.formats.tables.table import Row, Table, cell

_CUT_OFF = "The file ends in the middle of this row, so it was cut off. Export or copy it again."
_FULL_DECIMALS = 4  # of the one export whose rows may end early
_NUMBER = re.compile(r"[0-9]+(?:[.,]([0-9]*))?")


def check_last_row(table: Table, section: Section, problems: Problems, warnings: list[str]) -> None:
    if not table.ends_mid_line or not section.rows or section.rows[-1][0] != len(table.rows):
        return
    number, last = section.rows[-1]
    others = [row for _, row in section.rows[:-1]]
    result = max(measure.column for measure in section.columns.measures)
    if not section.family.is_instrument:
        # People often leave off the last line end, and round as they please.
        reads_as_no_signal = section.family.blank == Blank.NO_SIGNAL and not cell(last, result)
        if reads_as_no_signal and len(last) <= result + 1:
            warnings.append(f"Row {number}: the file ends before this row's result. Check that it is whole.")
        elif _lacks_digits(last, others, result):
            warnings.append(
                f"Row {number}: the file ends with {quoted(last[result])}. Check that it is whole."
            )
    elif section.is_placed(last):
        others = [row for row in others if section.is_placed(row)]
        stops_at_blank = len(last) == result + 1 and not last[result]
        may_be_unused = section.family.blank != Blank.NO_SIGNAL and not all(cell(r, result) for r in others)
        if (
            (stops_at_blank and not may_be_unused)
            or (section.family.omits_empty_ct and (_decimals(cell(last, result)) or 0) < _FULL_DECIMALS)
            or _lacks_cells(last, others, len(section.header), result)
            or _lacks_digits(last, others, result)
        ):
            problems.add(number, _CUT_OFF)


def _lacks_cells(last: Row, others: Sequence[Row], width: int, result: int) -> bool:
    """Whether the row is shorter than its like. Some programs drop every row's trailing empty cells."""
    alike = [row for row in others if cell(row, result)] if cell(last, result) else others
    return len(last) < min([width, *map(len, alike)])


def _lacks_digits(last: Row, others: Sequence[Row], result: int) -> bool:
    """Whether the row stops in a Ct that is shorter than the rest of the column leads one to expect."""
    if len(last) != result + 1 or (decimals := _decimals(last[result])) is None:
        return False
    usual = [count for row in others if (count := _decimals(cell(row, result))) is not None]
    if len(usual) < 2:
        return False
    fixed_format = len(set(usual)) == 1 and len(usual) > 2
    return decimals < min(usual) - (0 if fixed_format else 3) or (len(last[result]) == 1 and min(usual) > 0)


def _decimals(text: str) -> int | None:
    match = _NUMBER.fullmatch(text)
    return len(match[1] or "") if match else None
