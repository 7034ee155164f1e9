"""Rows as CSV or XLSX for people to open. A user's text stays text in both."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import xlsxwriter

from labpool.formats.errors import CannotWrite
from labpool.progress import Stage, begin

Cell = str | int | float | None

# Text that already looks guarded is guarded again, so that a reader can always take one apostrophe off.
_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
_SHEET_ROWS = 1_048_576
_CELL_CHARACTERS = 32_767
_NARROWEST, _WIDEST = 8, 70
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def to_csv(headers: Sequence[str], rows: Iterable[Sequence[Cell]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_guarded(cell) for cell in row] for row in chain([headers], rows))
    return text.getvalue().encode("utf-8-sig")


def _guarded(cell: Cell) -> Cell:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA_START.match(cell) else cell


def to_xlsx(headers: Sequence[str], rows: Iterable[Sequence[Cell]], *, title: str) -> bytes:
    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"constant_memory": True}) as book:
        sheet = book.add_worksheet(_sheet_name(title))
        heading = book.add_format({"bold": True, "bottom": 1, "num_format": "@"})
        text = book.add_format({"num_format": "@"})  # keeps leading zeros when somebody edits the cell
        widths: dict[int, int] = {}
        for number, row in enumerate(chain([headers], rows)):
            if number == _SHEET_ROWS:
                raise CannotWrite("There are more rows than a spreadsheet holds. Download CSV instead.")
            for column, cell in enumerate(row):
                if cell is not None and cell != "":
                    _write_cell(sheet, number, column, cell, text if number else heading)
                    widths[column] = max(widths.get(column, _NARROWEST), len(str(cell)))
        begin(Stage.CLOSING)
        for column, width in widths.items():
            sheet.set_column(column, column, min(width + 3, _WIDEST))
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
    return output.getvalue()


def _write_cell(sheet: Any, row: int, column: int, cell: str | float, text_format: Any) -> None:
    if not isinstance(cell, str):
        sheet.write_number(row, column, cell)
    elif len(cell) > _CELL_CHARACTERS:
        raise CannotWrite(f"Row {row + 1} has more text than a spreadsheet cell holds. Download CSV instead.")
    elif cell.startswith("<r>") and cell.endswith("</r>"):
        # XlsxWriter takes such a string for its own markup and leaves it unescaped; in pieces it does not.
        sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:], text_format)
    else:
        sheet.write_string(row, column, cell, text_format)


def _sheet_name(title: str) -> str:
    """Excel takes 31 UTF-16 units, less some signs, and keeps the name History for itself."""
    name = "".join(c if c.isprintable() and c not in "[]:*?/\\" and c <= "\uffff" else " " for c in title)
    name = " ".join(name.split())[:31].strip("' ")
    return name if name and name.lower() != "history" else "Sheet1"


def safe_filename(text: str) -> str:
    """ASCII letters, digits, dots, hyphens and underscores: safe in an HTTP header and on any disk."""
    unaccented = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    name = re.sub(r"[^A-Za-z0-9._]+", "-", unaccented)
    name = re.sub(r"[.-]*\.[.-]*", ".", name).strip(".-")
    if len(name) > 120:
        name = name[:100] + name[-20:]  # the end holds the extension
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name or "download"
