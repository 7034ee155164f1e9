"""A file that stops in the middle of its last row, where "35.2" becomes "3" or no signal at all."""

import re
from collections.abc import Sequence

from labpool.formats.tables.table import Row, cell

CUT_OFF = "The file ends in the middle of this row, so it was cut off. Export or copy it again."
_NUMBER = re.compile(r"[0-9]+(?:[.,]([0-9]*))?")


def lacks_cells(last: Row, others: Sequence[Row], width: int, result: int) -> bool:
    """Whether the row is shorter than its like. Some programs drop every row's trailing empty cells."""
    alike = [row for row in others if cell(row, result)] if cell(last, result) else others
    return len(last) < min([width, *map(len, alike)])


def lacks_digits(last: Row, others: Sequence[Row], result: int) -> bool:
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
