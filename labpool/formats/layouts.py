"""Where a table's header is, and the signature under which a choice of its columns is remembered."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from types import MappingProxyType

from labpool.formats.errors import Outline, UnknownLayout
from labpool.formats.tables.table import CONTROL, Row, Table, cell, count_filled, key
from labpool.labware import Position

Layouts = Mapping[str, Mapping[str, str]]
NO_LAYOUTS: Layouts = MappingProxyType({})

MAX_HEADER_LENGTH = 100
_SAMPLE_ROWS = 200
_SHOWN_ROWS = 5
_NUMBER = re.compile(r"[-+]?[0-9]+(?:[.,][0-9]+)?")


@dataclass(frozen=True, slots=True)
class TableLayout:
    """Where a table's data start, and what its columns are called."""

    table: Table
    after: int  # the data start after this row, which is the header if there is one
    headers: tuple[str, ...]
    signature: str
    has_header: bool

    @property
    def header(self) -> Row:
        """As it is written; empty where there is none."""
        return self.table.rows[self.after - 1] if self.has_header else []

    @property
    def above(self) -> Sequence[Row]:
        """The file's rows before the header, or before the data where there is none."""
        return self.table.rows[: self.after - 1 if self.has_header else self.after]

    def chosen(self, layouts: Layouts, roles: Iterable[str]) -> dict[str, int]:
        """The remembered column for each role; nothing if the choice does not fit this table."""
        choice = layouts.get(self.signature, {})
        wanted = {role: header for role in roles if (header := choice.get(role))}
        found = {role: at for role, header in wanted.items() if (at := self.column(header)) is not None}
        return found if len(set(found.values())) == len(wanted) else {}

    def column(self, header: str) -> int | None:
        if header in self.headers:
            return self.headers.index(header)
        return next((at for at, name in enumerate(self.headers) if key(name) == key(header)), None)

    def unknown(self, problem: str, outline: Outline | None = None) -> UnknownLayout:
        rows = [
            [CONTROL.sub(" ", cell(row, column))[:MAX_HEADER_LENGTH] for column in range(len(self.headers))]
            for _, row in islice(self.table.filled(self.after), _SHOWN_ROWS)
        ]
        return UnknownLayout(
            problem, signature=self.signature, headers=self.headers, rows=rows, outline=outline
        )


def layout_at(table: Table, header: int) -> TableLayout:
    """The layout of a table whose header is known to be in this row."""
    row = table.rows[header - 1]
    keys = [key(name) for name in row if name]
    # Unnamed columns are chosen by number, so their places belong to the layout.
    places = [str(column) for column, name in enumerate(row[: _width(row)]) if not name]
    return TableLayout(table, header, unique_headers(row), _signature("headers", *keys, *places), True)


def find_layout(table: Table, *, is_data: Iterable[str] = ()) -> TableLayout:
    """The layout of a table that we know nothing about. `is_data` are keys that no header has."""
    sample = list(islice(table.filled(), _SAMPLE_ROWS))
    counts = Counter(count_filled(row) for _, row in sample)
    usual = max(counts, key=lambda count: (counts[count] * min(count, 2), count))
    # Titles are narrower than the table under them.
    start = next(index for index, (_, row) in enumerate(sample) if count_filled(row) >= usual)
    number, first = sample[start]
    if _is_header(first, frozenset(is_data)) and start + 1 < len(sample):
        return layout_at(table, number)
    # With no header, a narrow first row may be data with a gap: drop only what reads as a title.
    start = next(index for index, (_, row) in enumerate(sample) if index == start or not _is_title(row))
    return _headerless(table, sample[start][0] - 1)


def layout_without_header(table: Table) -> TableLayout:
    """For a user who says that what looks like a header is data. Only a like first row matches it again."""
    number, first = next(
        ((n, row) for n, row in table.filled() if count_filled(row) > 1), next(table.filled())
    )
    layout = _headerless(table, number - 1)
    return replace(layout, signature=_signature(layout.signature, *map(_kind, first)))


def _headerless(table: Table, after: int) -> TableLayout:
    rows = [row for _, row in islice(table.filled(after), _SAMPLE_ROWS)]
    width = max(map(_width, rows))
    kinds = [Counter(_kind(cell(row, at)) for row in rows).most_common(1)[0][0] for at in range(width)]
    return TableLayout(table, after, unique_headers([""] * width), _signature(*kinds), False)


def unique_headers(row: Row) -> tuple[str, ...]:
    headers: dict[str, None] = {}
    for column, text in enumerate(row, 1):
        name = " ".join(CONTROL.sub(" ", text).split())[: MAX_HEADER_LENGTH - 10] or f"Column {column}"
        while name in headers:
            name = f"{name} ({column})"
        headers[name] = None
    return tuple(headers)


def _width(row: Row) -> int:
    return max((column for column, value in enumerate(row, 1) if value), default=0)


def _is_title(row: Row) -> bool:
    return count_filled(row) == 1 and any(" " in value for value in row)


def _is_header(row: Sequence[str], is_data: frozenset[str]) -> bool:
    """Names are mostly words. Taking a header for data gives an error; the reverse would lose a row."""
    values = [value for value in row if value]
    if any(key(value) in is_data or re.search(r"[0-9]{3}", value) for value in values):
        return False
    kinds = [_kind(value) for value in values]
    return "number" not in kinds and kinds[0] != "position" and kinds.count("word") * 2 >= len(kinds)


def _kind(value: str) -> str:
    if not value:
        return "empty"
    if Position.parse(value):
        return "position"
    if _NUMBER.fullmatch(value):
        return "number"
    return "code" if any(char.isdigit() for char in value) else "word"


def _signature(*parts: str) -> str:
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:32]
