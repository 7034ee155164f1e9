"""A manifest, a rack scan, a grid or a bare list of barcodes, read into specimens."""

from collections.abc import Mapping
from dataclasses import replace

from labpool.formats.appearance import appearance
from labpool.formats.errors import BadFile, UnknownLayout
from labpool.formats.layouts import NO_LAYOUTS, Layouts
from labpool.formats.outlines import Choice, among
from labpool.formats.problems import quoted
from labpool.formats.records import SpecimenFile
from labpool.formats.results.rdml import is_rdml
from labpool.formats.specimens import choice
from labpool.formats.specimens.columns import SPECIMEN_COLUMNS, Listing
from labpool.formats.specimens.headed import headed_listing
from labpool.formats.specimens.headerless import (
    bare_listing,
    grid_listing,
    split_after_slots,
    unknown_listing,
)
from labpool.formats.specimens.rows import read_listing
from labpool.formats.specimens.slips import refuse_date_cells, slip_warnings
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
    data: bytes,
    *,
    layouts: Layouts = NO_LAYOUTS,
    day_first: bool | None = None,
    columns: Mapping[str, str] | None = None,
) -> SpecimenFile:
    """Raises `BadFile` with every problem, or `UnknownLayout` or `AmbiguousDates` with a question.

    `columns` is the user's choice for this file, and `layouts` has earlier ones by their signatures.
    """
    check_size(len(data))
    if is_rdml(data):
        raise BadFile(f"This appears to be an instrument's export (RDML). {_USE_INSTEAD}")
    tables = read_tables(data)
    try:
        table, listing, new_layouts = _listing_as_chosen(tables, layouts, columns or {})
    except UnknownLayout as question:
        raise among(tables, question) from None
    file = with_subjects(read_listing(listing, day_first), listing, day_first)
    refuse_date_cells(file.rows, table.dates)
    return replace(file, warnings=(*file.warnings, *_warnings(file, table, tables)), new_layouts=new_layouts)


def template_csv() -> bytes:
    """Only the header: an example row would sooner or later be registered."""
    return (",".join(SPECIMEN_COLUMNS) + "\r\n").encode("utf-8-sig")


def _listing_as_chosen(
    tables: list[Table], layouts: Layouts, given: Choice
) -> tuple[Table, Listing, Layouts]:
    if kind := appearance(tables):
        raise BadFile(f"This appears to be {kind.value}. {_USE_INSTEAD}")
    split = [split_after_slots(table) for table in tables]
    if any(given.values()) and (layout := choice.layout_for(split, given)):
        new_layouts = {layout.signature: choice.to_remember(layout, given)}
        return layout.table, choice.chosen_listing(layout, given), new_layouts
    if layout := choice.remembered_layout(split, layouts):
        return layout.table, choice.chosen_listing(layout, layouts[layout.signature]), {}
    return *_find_listing(tables, layouts), {}


def _find_listing(tables: list[Table], layouts: Layouts) -> tuple[Table, Listing]:
    for table in tables:
        if listing := headed_listing(table, layouts) or grid_listing(table):
            return table, listing
    table = split_after_slots(tables[0])
    return tables[0], bare_listing(table) or unknown_listing(table, layouts)


def _warnings(file: SpecimenFile, table: Table, tables: list[Table]) -> list[str]:
    warnings = number_warnings(file.rows) + placeholder_warnings(file.rows) + slip_warnings(file.rows)
    if others := [quoted(other.name) for other in tables if other.name != table.name]:
        warnings.append(f"Only {quoted(table.name)} was read, not {', '.join(others[:5])}.")
    if table.guessed_encoding:
        warnings += check_assumed_encoding(file.rows)
    return warnings
