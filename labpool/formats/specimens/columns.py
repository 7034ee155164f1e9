"""A table of specimens once its columns are known."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from labpool.formats.tables.table import NumberedRow, Row

SPECIMEN_COLUMNS = ("barcode", "rack", "position", "cohort", "reference", "collected_at", "urgent")

_RACK_LINE = re.compile(
    r"(?:rack|box)[ _]?(?:base name|id|identifier|barcode|name|code)?\s*[:=\t]\s*([^\t]+)", re.IGNORECASE
)


@dataclass(frozen=True, slots=True)
class Listing:
    rows: Sequence[NumberedRow]
    # The roles of SPECIMEN_COLUMNS, and "row", "column", "time" and "status" where the file has them.
    columns: Mapping[str, int]
    width: int
    extras: Mapping[str, int] = field(default_factory=dict)
    rack: str = ""  # stated above the table
    is_rack_scan: bool = False
    warnings: tuple[str, ...] = ()
    is_grid: bool = False
    reference_header: str = ""


def stated_rack(row: Row) -> str | None:
    """The rack in a line such as "Rack Base Name: 02498606"."""
    match = _RACK_LINE.fullmatch("\t".join(filter(None, row)))
    return match[1] if match else None


def rack_above(rows: Sequence[Row]) -> str:
    return next(filter(None, map(stated_rack, reversed(rows[-100:]))), "")
