"""Bytes to rows of text, whatever program saved them. A file is known by its content, never its name."""

from dataclasses import replace

from labpool.formats.errors import BadFile
from labpool.formats.tables.archive import Archive, is_zip
from labpool.formats.tables.foreign import refuse_foreign
from labpool.formats.tables.limits import MAX_CELLS, MAX_FILE_BYTES, check_size, too_many_cells
from labpool.formats.tables.table import Table
from labpool.formats.tables.text import count_cells, read_text
from labpool.formats.tables.workbook import is_workbook, is_xls, read_workbook

__all__ = ["MAX_FILE_BYTES", "Table", "read_tables"]

_MAX_ZIPPED_WORKBOOKS = 20


def read_tables(data: bytes) -> list[Table]:
    """A table for each sheet or zipped file that holds anything; at least one."""
    check_size(len(data))
    if is_zip(data):
        archive = Archive(data)
        tables = read_workbook(data, archive) if is_workbook(archive) else _zipped_tables(archive)
    else:
        tables = _plain_tables(data)
    tables = [table for table in tables if any(map(any, table.rows))]
    if not tables:
        raise BadFile("The file is empty. Export or save it again.")
    return tables


def _plain_tables(data: bytes) -> list[Table]:
    if is_xls(data):
        return read_workbook(data, None)
    refuse_foreign(data)
    return [read_text(data)]


def _zipped_tables(archive: Archive) -> list[Table]:
    """A zipped export folder. A table in it that cannot be read may be the one that matters."""
    if any(name.startswith(("apldbio/", "primary/", "setup/plate_setup")) for name in archive.names):
        raise BadFile(
            "This appears to be the instrument's own experiment file (.eds). "
            "Open it in the instrument's software and export the Results table."
        )
    names = [name for name in archive.names if name.lower().endswith((".csv", ".tsv", ".txt", "xls", "xlsx"))]
    if not names:
        raise BadFile("This is a zip or a document with no table in it. Use a CSV, text or Excel file.")
    if sum(name.lower().endswith(("xls", "xlsx")) for name in names) > _MAX_ZIPPED_WORKBOOKS:
        raise BadFile("The zip holds too many workbooks. Unpack it and use the one that you need.")
    _check_members(archive, names)
    tables: list[Table] = []
    cells = 0
    for name in names:
        for table in _member_tables(archive, name):
            cells += sum(len(row) or 1 for row in table.rows)
            tables.append(replace(table, name=f"{name} {table.name}".strip()))
        if cells > MAX_CELLS:
            raise too_many_cells()
    return tables


def _check_members(archive: Archive, names: list[str]) -> None:
    """Text files are measured together before any of them is split into cells."""
    check_size(max(map(archive.size, names)))
    cells = 0
    for data in map(archive.read, names):
        if not (is_zip(data) or is_xls(data)):
            refuse_foreign(data)
            cells += count_cells(data)
        if cells > MAX_CELLS:
            raise too_many_cells()


def _member_tables(archive: Archive, name: str) -> list[Table]:
    data = archive.read(name)
    if not is_zip(data):
        return _plain_tables(data)
    return read_workbook(data, archive.nested(data))
