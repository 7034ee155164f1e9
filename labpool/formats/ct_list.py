"""A list of the Ct values of a lab's own positives, from which the cost of dilution is estimated."""

import re
from itertools import islice

from labpool.formats import headers
from labpool.formats.errors import BadFile
from labpool.formats.problems import Problems, quoted
from labpool.formats.results.values import Value, parse_ct, parse_value
from labpool.formats.tables import Table, read_tables
from labpool.formats.tables.table import Row, cell, key

_NAMES_CT = re.compile(r"(?<![a-z])c[tqp](?![a-z])", re.IGNORECASE)
_SPLIT_DECIMAL = re.compile(r"[1-9][0-9](?:,[0-9]+)?")
_NO_VALUE = ("", "na", "n/a")
_HEADER_ROWS = 100


def read_ct_values(data: bytes) -> list[float]:
    """One column of numbers, or the Ct column of a wider table. Rows with no signal are passed over."""
    problems, values = Problems(), []
    for number, text in _cells(read_tables(data)[0]):
        if (ct := parse_ct(text)) is not None:
            values.append(ct)
        elif text.lower() not in _NO_VALUE and parse_value(text) != Value():
            problems.add(number, f"{quoted(text)} is not a Ct.")
    problems.raise_any()
    if not values:
        raise BadFile("The file has no Ct values. Give one on each line.")
    return values


def _cells(table: Table) -> list[tuple[int, str]]:
    header = _last_title(table)
    rows = list(table.filled(header))
    names = table.rows[header - 1] if header else []
    if table.delimiter == "," and len(names) < 2:
        # A single column has no delimiter to tell its decimal commas from.
        joined = [(number, ",".join(row)) for number, row in rows]
        if all(len(row) == 1 or _SPLIT_DECIMAL.fullmatch(",".join(row)) for _, row in rows):
            return joined
    used = {column for _, row in rows for column, value in enumerate(row) if value}
    if len(used) <= 1 or (len(rows) == 1 and len(names) < 2):
        return [(number, text) for number, row in rows for text in row]
    column = _ct_column(names)
    if wide := next((number for number, row in rows if any(row[len(names) :])), None):
        raise BadFile(f"Row {wide}: there are more cells than columns. A decimal comma may have split one.")
    return [(number, cell(row, column)) for number, row in rows]


def _last_title(table: Table) -> int:
    """The last row above the first number or "Undetermined"; 0 if there is none."""
    header = 0
    for number, row in islice(table.filled(), _HEADER_ROWS):
        if any(key(name) in headers.CT for name in row) and len(row) > 1:
            return number
        if any(parse_value(text) or re.fullmatch(r"[-0-9.,]+", text) for text in row):
            break
        header = number
    return header


def _ct_column(names: Row) -> int:
    exact = [column for column, name in enumerate(names) if key(name) in headers.CT]
    columns = exact or [column for column, name in enumerate(names) if _NAMES_CT.search(name)]
    if len(columns) != 1:
        raise BadFile('The file has several columns. Keep only the Ct values, or head just one column "Ct".')
    return columns[0]
