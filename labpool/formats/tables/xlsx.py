"""What calamine cannot tell us about an XLSX: a sheet's extent before it is loaded, shown zeros, errors."""

import re
from collections.abc import Iterable, Iterator

from labpool.formats.tables.archive import Archive
from labpool.formats.tables.limits import MAX_CELLS, MAX_LINES, check_extent, too_many_cells
from labpool.formats.tables.xml import parse_xml

# A cell that closes itself has only a format, and costs calamine nothing.
_FILLED_CELL = re.compile(rb' r="([A-Z]{1,7})([0-9]{1,10})"[^<>/]{0,200}>')
_CELL = rb"<(?:\w{1,20}:)?c"  # .NET programs write a namespace's prefix
_STYLED_NUMBER = re.compile(_CELL + rb' r="([A-Z]{1,3})([0-9]{1,7})" s="([0-9]{1,6})"(?: t="n")?>')
_ERROR_CELL = re.compile(_CELL + rb' r="([A-Z]{1,3})([1-9][0-9]{0,6})"[^<>]{0,100} t="e"')
# A program wrote the formula, and no spreadsheet has worked it out. One that gave no text has a type.
_UNWORKED_CELL = re.compile(
    _CELL
    + rb' r="([A-Z]{1,3})([1-9][0-9]{0,6})"(?: s="[0-9]{1,6}")?><(?:\w{1,20}:)?f>[^<]{0,200}</[\w:]{1,22}>'
    rb"(?:</|<[\w:]{1,22}(?: ?/>|></))"
)
_ZEROS_FORMAT = re.compile(r"0{2,64}")
_GLANCE = 4096
_STYLES, _WORKBOOK, _RELATIONS = "xl/styles.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"


def check_sheets(archive: Archive) -> None:
    """calamine allocates the whole rectangle round a sheet's cells, however few they are."""
    cells = 0
    for name in archive.names:
        if "worksheets/" in name and name.endswith(".xml"):
            # Rows come in order, so the pieces' ends show at little cost that there are too many.
            _extent(piece[-_GLANCE:] for piece in archive.chunks(name))
            rows, columns = _extent(_pieces(archive, name))
            cells += rows * columns
            if cells > MAX_CELLS:
                raise too_many_cells()


def _extent(pieces: Iterable[bytes]) -> tuple[int, int]:
    rows = columns = 0
    for piece in pieces:
        if found := _FILLED_CELL.findall(piece):
            letters, numbers = zip(*found, strict=True)
            rows = max(rows, *map(int, set(numbers)))
            columns = max(columns, *map(_column_number, set(letters)))
            check_extent(rows, columns)
    return rows, columns


def _pieces(archive: Archive, name: str) -> Iterator[bytes]:
    """Overlapping pieces, so that every tag is whole in one of them."""
    tail = b""
    for chunk in archive.chunks(name):
        yield tail + chunk
        tail = chunk[-256:]


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number


def zero_padded_cells(archive: Archive) -> Iterator[tuple[str, int, int, int]]:
    """(sheet, row, column, width) of numbers in a format such as 000000: people see those zeros."""
    if not {_STYLES, _WORKBOOK, _RELATIONS} <= set(archive.names):
        return
    if widths := _padding_styles(archive):
        for sheet, part in _sheet_parts(archive).items():
            for piece in _pieces(archive, part):
                for letters, number, style in _STYLED_NUMBER.findall(piece):
                    if int(style) in widths and 0 < int(number) <= MAX_LINES:
                        yield sheet, int(number) - 1, _column_number(letters) - 1, widths[int(style)]


def error_cells(archive: Archive) -> Iterator[tuple[str, int, int]]:
    """(sheet, row, column) of cells such as #REF!, and of formulas without a value. calamine gives them as
    empty, which may mean no signal."""
    if {_WORKBOOK, _RELATIONS} <= set(archive.names):
        for sheet, part in _sheet_parts(archive).items():
            for piece in _pieces(archive, part):
                errors = _ERROR_CELL.findall(piece) if b't="e"' in piece else []
                unworked = _UNWORKED_CELL.findall(piece) if b"f>" in piece else []
                for letters, number in errors + unworked:
                    yield sheet, int(number) - 1, _column_number(letters) - 1


def _padding_styles(archive: Archive) -> dict[int, int]:
    data = archive.read(_STYLES)
    if b'formatCode="00' not in data:
        return {}
    styles = parse_xml(data)
    widths = {
        style.get("numFmtId"): len(code)
        for style in styles.iterfind("numFmts/numFmt")
        if _ZEROS_FORMAT.fullmatch(code := style.get("formatCode", ""))
    }
    used = enumerate(style.get("numFmtId") for style in styles.iterfind("cellXfs/xf"))
    return {index: widths[number_format] for index, number_format in used if number_format in widths}


def _sheet_parts(archive: Archive) -> dict[str, str]:
    targets = {link.get("Id"): link.get("Target", "") for link in parse_xml(archive.read(_RELATIONS))}
    parts = {}
    for sheet in parse_xml(archive.read(_WORKBOOK)).iterfind("sheets/sheet"):
        link = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        target = targets.get(link, "")
        part = target[1:] if target.startswith("/") else f"xl/{target}"
        if part in archive.names:
            parts[sheet.get("name", "")] = part
    return parts
