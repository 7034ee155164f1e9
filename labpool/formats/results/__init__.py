"""An instrument's export, a typed table or a grid, read into one reading for each well and target."""

from contextlib import suppress
from dataclasses import replace

from labpool.formats.appearance import Appearance, appearance
from labpool.formats.errors import BadFile
from labpool.formats.layouts import NO_LAYOUTS, Layouts
from labpool.formats.messages import analysers
from labpool.formats.records import ResultsFile
from labpool.formats.results import sheets
from labpool.formats.results.columns import RESULT_COLUMNS
from labpool.formats.results.grid import read_grids
from labpool.formats.results.rdml import read_rdml
from labpool.formats.results.sections import find_sections, has_ct_export, read_sections
from labpool.formats.results.unknown import chosen_sections, headerless_sections, refusal, split_at_spaces
from labpool.formats.tables import Table, read_tables
from labpool.formats.tables.encodings import ASSUMED_WESTERN
from labpool.formats.tables.limits import check_size

__all__ = ["RESULT_COLUMNS", "read_results"]


def read_results(data: bytes, *, layouts: Layouts = NO_LAYOUTS, plate_size: int | None = None) -> ResultsFile:
    """Raises `BadFile`, or `UnknownLayout` where the user has to name the columns.

    `layouts` maps a signature to {role: header}. `plate_size` places wells that have only a number.
    """
    check_size(len(data))
    if analysers.is_message(data):
        return analysers.read_as_results(data)
    if rdml := read_rdml(data, plate_size):
        return rdml
    tables = [split_at_spaces(table) for table in read_tables(data)]
    main = _main_tables(tables)
    files = [(table, file) for table in main if (file := _read_table(table, layouts, plate_size))]
    if not files:
        raise refusal(tables)
    whole = sheets.combine(files)
    for table in tables:
        if not any(table is other for other in main):
            # It may be a summary, or somebody's working, in any state.
            with suppress(BadFile):
                if sections := find_sections(table, layouts):
                    whole = sheets.with_side_sheet(whole, table, read_sections(table, sections, plate_size))
    return _with_encoding_warning(whole, main)


def _main_tables(tables: list[Table]) -> list[Table]:
    """An instrument's own table of Ct values counts before anything beside it."""
    exports = [table for table in tables if has_ct_export(table)] if len(tables) > 1 else []
    return list(filter(sheets.is_main, exports)) or exports or tables


def _read_table(table: Table, layouts: Layouts, plate_size: int | None) -> ResultsFile | None:
    sections = find_sections(table, layouts)
    if not sections and appearance([table]) == Appearance.END_POINT:
        return None
    if not sections and (grid := read_grids(table)):
        return grid
    sections = sections or chosen_sections(table, layouts) or headerless_sections(table)
    return read_sections(table, sections, plate_size) if sections else None


def _with_encoding_warning(file: ResultsFile, tables: list[Table]) -> ResultsFile:
    if any(table.guessed_encoding for table in tables) and not all(
        (reading.sample + reading.target).isascii() for reading in file.readings
    ):
        return replace(file, warnings=(*file.warnings, ASSUMED_WESTERN))
    return file
