"""An instrument's export, a typed table or a grid, read into one reading for each well and target."""

from labpool.formats.layouts import NO_LAYOUTS, Layouts
from labpool.formats.records import ResultsFile
from labpool.formats.results.columns import RESULT_COLUMNS
from labpool.formats.results.grid import read_grids
from labpool.formats.results.rdml import read_rdml
from labpool.formats.results.sections import Section, find_sections, read_sections
from labpool.formats.results.sheets import combine
from labpool.formats.results.unknown import chosen_sections, headerless_sections, refusal
from labpool.formats.tables import Table, read_tables
from labpool.formats.tables.limits import check_size

__all__ = ["RESULT_COLUMNS", "read_results"]


def read_results(data: bytes, *, layouts: Layouts = NO_LAYOUTS, plate_size: int | None = None) -> ResultsFile:
    """Raises `BadFile`, or `UnknownLayout` where the user has to name the columns.

    `layouts` maps a signature to {role: header}. `plate_size` places wells that have only a number.
    """
    check_size(data)
    if rdml := read_rdml(data, plate_size):
        return rdml
    tables = read_tables(data)
    found = [(table, find_sections(table, layouts)) for table in tables]
    # Beside an instrument's own table, other sheets are somebody's working.
    exports = [pair for pair in found if any(section.family.is_instrument for section in pair[1])]
    if exports:
        return combine([(table, read_sections(table, sections, plate_size)) for table, sections in exports])
    files = [(table, _read_typed(table, sections, layouts, plate_size)) for table, sections in found]
    if read := [(table, file) for table, file in files if file]:
        return combine(read)
    raise refusal(tables)


def _read_typed(
    table: Table, sections: list[Section], layouts: Layouts, plate_size: int | None
) -> ResultsFile | None:
    if not sections and (grid := read_grids(table)):
        return grid
    sections = sections or chosen_sections(table, layouts) or headerless_sections(table)
    return read_sections(table, sections, plate_size) if sections else None
