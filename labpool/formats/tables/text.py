"""CSV and its relatives."""

import csv
import re
from collections.abc import Iterator
from operator import methodcaller

from labpool.formats.errors import BadFile
from labpool.formats.tables.delimiters import find_delimiter
from labpool.formats.tables.encodings import decode
from labpool.formats.tables.foreign import refuse_markup
from labpool.formats.tables.limits import MAX_CELLS, MAX_COLUMNS, check_extent, too_many_cells
from labpool.formats.tables.table import PADDING, Row, Table

# Our exports put an apostrophe before what a spreadsheet would run as a formula.
_GUARDED = re.compile(r"'+[=+\-@\t\r\n]")
# Other systems write ="00123" to keep a spreadsheet from dropping the zeros.
_TEXT_FORMULA = re.compile(r'="([0-9A-Za-z -]*)"')
_CODE_FENCE = re.compile(r"^```[a-z]*$", re.MULTILINE)  # round text copied from a chat
_LONG_LINE = re.compile(rf"^.{{{MAX_COLUMNS},}}", re.MULTILINE)
_IN_QUOTES = re.compile(r'"[^"]*"')


def read_text(data: bytes) -> Table:
    text, guessed_encoding = _plain_text(data)
    delimiter = find_delimiter(text)
    if _cells(text, delimiter) > MAX_CELLS:
        raise too_many_cells()
    _check_width(text, delimiter)
    trim = str.strip if text.isascii() else methodcaller("strip", PADDING)  # the first is much faster
    rows: list[Row] = [list(map(trim, row)) for row in _records(text, delimiter)]
    if "'" in text or '="' in text:
        rows = [[_unguarded(value) if value[:1] in "'=" else value for value in row] for row in rows]
    if text[:5].lower().lstrip('"').startswith("sep="):
        rows[0] = []
    return Table(rows, "", delimiter, not text.endswith("\n"), guessed_encoding)


def count_cells(data: bytes) -> int:
    text, _ = _plain_text(data)
    return _cells(text, find_delimiter(text))


def _cells(text: str, delimiter: str) -> int:
    return text.count(delimiter) + text.count("\n")


def _check_width(text: str, delimiter: str) -> None:
    for line in _LONG_LINE.finditer(text):
        if text.count(delimiter, *line.span()) >= MAX_COLUMNS:
            check_extent(1, _IN_QUOTES.sub("", line[0]).count(delimiter) + 1)


def _plain_text(data: bytes) -> tuple[str, bool]:
    if b"\x00" not in data:  # in UTF-16, other characters hold these bytes too
        check_extent(data.count(b"\n") or data.count(b"\r"), 1)
    text, guessed_encoding = decode(data)
    refuse_markup(text)
    text = _with_plain_line_ends(text.rstrip("\x00\x1a"))
    check_extent(text.count("\n"), 1)
    if "```" in text:
        text = _CODE_FENCE.sub("", text)
    return text, guessed_encoding


def _with_plain_line_ends(text: str) -> str:
    """Windows programs that translate line ends twice write CR CR LF."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _records(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = text.removesuffix("\n").split("\n")
    # An open quotation mark swallows the empty line added here, which is how we notice it.
    reader = csv.reader((line + "\n" for line in [*lines, ""]), delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for record in reader:
            if len(record) > MAX_COLUMNS:  # a row of several lines
                check_extent(1, len(record))
            if reader.line_num > start and (reader.line_num > len(lines) or _swallows(record, delimiter)):
                raise BadFile(
                    f'Row {start}: a quotation mark (") is not closed, so the rows run together. '
                    "Remove it, or export the file again if it was cut off."
                )
            if start <= len(lines):
                yield record
            start = reader.line_num + 1
    except csv.Error as error:
        raise BadFile(f"Row {start}: a cell is far too long, or a quotation mark is not closed.") from error


def _swallows(record: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is really whole rows between two stray quotation marks."""
    for column, value in enumerate(record):
        if "\n" in value and len(record) > 1:
            first, *_, last = value.split("\n")
            if first.count(delimiter) == len(record) - column - 1 and last.count(delimiter) == column:
                return True
    return False


def _unguarded(value: str) -> str:
    if _GUARDED.match(value):
        return value[1:]
    formula = _TEXT_FORMULA.fullmatch(value)
    return formula[1] if formula else value
