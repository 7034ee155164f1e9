"""XLS, XLSX and ODS, read by calamine in a process of its own.

On a damaged workbook calamine can panic, loop, or ask for so much memory that Rust aborts the process. No
`except` catches the last two, and they must not take the server with them.
"""

import json
import subprocess
import sys
from pathlib import Path

from labpool.formats.errors import BadFile
from labpool.formats.tables import xlsx
from labpool.formats.tables.archive import Archive
from labpool.formats.tables.limits import MAX_CELLS, MAX_COLUMNS, MAX_LINES, check_extent, too_many_cells
from labpool.formats.tables.table import PADDING, Table

_PROGRAM = Path(__file__).with_name("workbook_process.py")
_MEGABYTE = 1 << 20
_Sheets = dict[str, list[list[str]]]


def is_xls(data: bytes) -> bool:
    return data.startswith(b"\xd0\xcf\x11\xe0")


def is_workbook(archive: Archive) -> bool:
    return not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}.isdisjoint(archive.names)


def read_workbook(data: bytes, archive: Archive | None) -> list[Table]:
    """The visible sheets. `archive` is the same data opened as a zip, if it is one."""
    if archive:
        xlsx.check_sheets(archive)
    sheets, dates = _run_calamine(data, archive.unpacked_size if archive else len(data))
    if archive:
        _restore_zeros(sheets, archive)
        _restore_errors(sheets, archive)
    return [
        Table([[value.strip(PADDING) for value in row] for row in rows], name, dates=frozenset(dates[name]))
        for name, rows in sheets.items()
    ]


def _run_calamine(data: bytes, size: int) -> tuple[_Sheets, dict[str, list[str]]]:
    memory, seconds = 256 * _MEGABYTE + 12 * size, 10 + size / _MEGABYTE
    limits = map(str, (memory, MAX_LINES, MAX_COLUMNS, MAX_CELLS))
    command = [sys.executable, "-P", str(_PROGRAM), *limits]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=seconds, check=True)
    except subprocess.SubprocessError as error:
        raise BadFile(
            "The workbook is damaged, locked with a password, or has a cell far outside its table. "
            "Export it again, or save the sheet as CSV."
        ) from error
    answer = json.loads(done.stdout)
    if "extent" in answer:
        check_extent(*answer["extent"])
        raise too_many_cells()
    return answer["sheets"], answer["dates"]


def _restore_errors(sheets: _Sheets, archive: Archive) -> None:
    for sheet, row, column in xlsx.error_cells(archive):
        rows = sheets.get(sheet, [])
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = "#VALUE!"


def _restore_zeros(sheets: _Sheets, archive: Archive) -> None:
    for sheet, row, column, width in xlsx.zero_padded_cells(archive):
        rows = sheets.get(sheet, [])
        if row < len(rows) and column < len(rows[row]) and rows[row][column].isdigit():
            rows[row][column] = rows[row][column].zfill(width)
