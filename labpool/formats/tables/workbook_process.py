"""The program that `workbook.py` runs: a workbook on standard input, its sheets as JSON on standard output.

It imports nothing of labpool, so that it starts quickly.
"""

import io
import json
import sys
from contextlib import suppress
from datetime import date, time, timedelta

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_DATES = (date, time, timedelta)
_FIRST_INEXACT = 1e15  # a spreadsheet keeps 15 digits


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        if abs(value) >= _FIRST_INEXACT:
            return f"{value:.14E}"  # as a spreadsheet shows it, so that it is refused as a barcode
        return str(value).removesuffix(".0")
    return str(value)  # dates and times, in ISO order


def read_sheets(data: bytes, max_rows: int, max_columns: int, max_cells: int) -> dict[str, object]:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets, dates = {}, {}
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or about.visible != SheetVisibleEnum.Visible:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        rows, columns = (last + 1 for last in sheet.end or (-1, -1))
        max_cells -= rows * columns
        if rows > max_rows or columns > max_columns or max_cells < 0:
            return {"extent": (rows, columns)}
        values = sheet.to_python(skip_empty_area=False)
        sheets[about.name] = [list(map(cell_text, row)) for row in values]
        dates[about.name] = list({str(value) for row in values for value in row if isinstance(value, _DATES)})
    return {"sheets": sheets, "dates": dates}


def limit_memory(size: int) -> None:
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # macOS, or a lower limit already set
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (size, size))


if __name__ == "__main__":
    memory, *extent = map(int, sys.argv[1:])
    limit_memory(memory)
    sys.stdout.write(json.dumps(read_sheets(sys.stdin.buffer.read(), *extent)))
