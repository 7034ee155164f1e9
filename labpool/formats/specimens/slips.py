"""Slips that a spreadsheet, a scanner or a typist leaves in a manifest, and that look like good data."""

import re
from collections import Counter
from collections.abc import Container, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from itertools import islice

from labpool.formats.barcodes import half_of_doubled
from labpool.formats.problems import Problems, quoted, rows_listed
from labpool.formats.records import SpecimenRow

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
# What a spreadsheet saves as text for 8-27, MARCH1 or 3/4/5.
_SAVED_DATE = re.compile(
    rf"\d\d?-{_MONTH}(?:-\d\d(?:\d\d)?)?|{_MONTH}-\d\d|\d\d?[/.]\d\d?[/.](?:19|20)\d\d"
    r"|(?:19|20)\d\d-[01]\d-[0-3]\d(?: 00:00:00)?",
    re.IGNORECASE,
)
_FURTHEST_EAST = timedelta(hours=14)  # a time without an offset may be that far ahead of UTC
_CLOCKS_DIFFER = timedelta(hours=1)
_MOST_WARNINGS = 10


def refuse_date_cells(specimens: Sequence[SpecimenRow], dates: Container[str]) -> None:
    """`dates` are the texts of the sheet's cells that hold a date or a time."""
    problems = Problems()
    for row in specimens:
        if row.barcode in dates:
            problems.add(
                row.row,
                f"A spreadsheet has turned the barcode into the date {row.barcode}. "
                "Format the column as text, then scan or type the barcode again.",
            )
    problems.raise_any()


def slip_warnings(specimens: Sequence[SpecimenRow]) -> list[str]:
    found = [*islice(_like_dates(specimens), _MOST_WARNINGS), *islice(_doubled(specimens), _MOST_WARNINGS)]
    now = datetime.now(UTC)
    if rows := [row.row for row in specimens if row.collected_at and _is_ahead(row.collected_at, now)]:
        found.append(f"The time of collection is in the future in {rows_listed(rows)}. Check the date.")
    return found


def _like_dates(specimens: Sequence[SpecimenRow]) -> Iterator[str]:
    for row in specimens:
        if not row.barcode.isalnum() and _SAVED_DATE.fullmatch(row.barcode):
            yield (
                f"Row {row.row}: {quoted(row.barcode)} looks like a barcode that a spreadsheet made into a "
                "date. Check it against its tube."
            )


def _doubled(specimens: Sequence[SpecimenRow]) -> Iterator[str]:
    """Among barcodes of its own length, 10011001 is only a number."""
    lengths = Counter(len(row.barcode) for row in specimens)
    doubled = [(row, half) for row in specimens if (half := half_of_doubled(row.barcode))]
    lengths.subtract(len(row.barcode) for row, _ in doubled)
    for row, half in doubled:
        if lengths[len(row.barcode)] <= lengths[len(half)]:
            yield (
                f"Row {row.row}: {quoted(row.barcode)} looks like {quoted(half)} typed twice by the scanner. "
                "Check it against its tube."
            )


def _is_ahead(moment: datetime, now: datetime) -> bool:
    if moment.tzinfo:
        return moment > now + _CLOCKS_DIFFER
    return moment > now.replace(tzinfo=None) + _FURTHEST_EAST
