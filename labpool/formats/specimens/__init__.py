"""A manifest, a rack scan, a grid or a bare list of barcodes, read into specimens."""

from dataclasses import replace

from labpool.formats.appearance import appearance
from labpool.formats.errors import BadFile
from labpool.formats.layouts import NO_LAYOUTS, Layouts
from labpool.formats.problems import quoted
from labpool.formats.records import SpecimenFile
from labpool.formats.results.rdml import is_rdml
from labpool.formats.specimens.columns import SPECIMEN_COLUMNS, Listing
from labpool.formats.specimens.headed import headed_listing
from labpool.formats.specimens.headerless import (
    bare_listing,
    grid_listing,
    split_after_slots,
    unknown_listing,
)
from labpool.formats.specimens.rows import read_listing
from labpool.formats.specimens.subject_columns import with_subjects
from labpool.formats.specimens.text_warnings import (
    check_assumed_encoding,
    number_warnings,
    placeholder_warnings,
)
from labpool.formats.tables import Table, read_tables
from labpool.formats.tables.limits import check_size

__all__ = ["SPECIMEN_COLUMNS", "read_specimens", "template_csv"]

_USE_INSTEAD = "To register specimens, use a manifest, a rack scan or a list of barcodes."


def read_specimens(
    data: bytes, *, layouts: Layouts = NO_LAYOUTS, day_first: bool | None = None
) -> SpecimenFile:
    """Raises `BadFile` with every problem, or `UnknownLayout` or `AmbiguousDates` with a question."""
    check_size(len(data))
    if is_rdml(data):
        raise BadFile(f"This appears to be an instrument's export (RDML). {_USE_INSTEAD}")
    tables = read_tables(data)
    table, listing = _find_listing(tables, layouts)
    file = with_subjects(read_listing(listing, day_first), listing, day_first)
    return replace(file, warnings=(*file.warnings, *_warnings(file, table, tables)))


def template_csv() -> bytes:
    """Only the header: an example row would sooner or later be registered."""
    return (",".join(SPECIMEN_COLUMNS) + "\r\n").encode("utf-8-sig")


def _find_listing(tables: list[Table], layouts: Layouts) -> tuple[Table, Listing]:
    if kind := appearance(tables):
        raise BadFile(f"This appears to be {kind.value}. {_USE_INSTEAD}")
    for table in tables:
        if listing := headed_listing(table, layouts) or grid_listing(table):
            return table, listing
    table = split_after_slots(tables[0])
    return tables[0], bare_listing(table) or unknown_listing(table, layouts)


def _warnings(file: SpecimenFile, table: Table, tables: list[Table]) -> list[str]:
    warnings = number_warnings(file.rows) + placeholder_warnings(file.rows)
    if others := [quoted(other.name) for other in tables if other is not table]:
        warnings.append(f"Only {quoted(table.name)} was read, not {', '.join(others[:5])}.")
    if table.guessed_encoding:
        warnings += check_assumed_encoding(file.rows)
    return warnings
