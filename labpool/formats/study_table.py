"""A validation study done elsewhere: a row for each positive and pool size, with its Ct alone and pooled."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice

from labpool.formats.errors import BadFile
from labpool.formats.problems import Problems, quoted
from labpool.formats.records import Word
from labpool.formats.results.values import Value, parse_ct, parse_value
from labpool.formats.tables import Table, read_tables
from labpool.formats.tables.table import CONTROL, cell, key, names
from labpool.wording import listed

MOST_SIZES = 8
MOST_POSITIVES = 1000  # at one size; the line takes every pair of them
LONGEST_NAME = 64
_HEADER_ROWS = 50
_COLUMNS = {
    "specimen": names("specimen, specimen ID, sample, sample ID, barcode"),
    "pool_size": names("pool size, size"),
    "individual_ct": names("individual Ct, individual Cq, Ct alone, Cq alone"),
    "pooled_ct": names("pooled Ct, pooled Cq, pool Ct, pool Cq"),
}
_WHOLE = re.compile(r"([0-9]{1,6})(?:[.,]0+)?")
_NO_SIGNAL = (Value(), Value(word=Word.NEGATIVE))


@dataclass(frozen=True, slots=True)
class Pair:
    """One specimen, alone and in a pool whose other members are negative."""

    specimen: str
    pool_size: int
    individual_ct: float | None  # None for an all-negative pool
    pooled_ct: float | None  # None where there was no signal
    left_out: str = ""  # why it does not count


def read_study(data: bytes, *, largest_pool: int) -> list[Pair]:
    table, header, columns = _find_columns(read_tables(data))
    problems = Problems()
    rows: dict[tuple[str, int], tuple[int, Pair]] = {}
    for number, row in table.filled(header):
        try:
            if any(row[len(table.rows[header - 1]) :]):
                raise BadFile("there are more cells than columns. A decimal comma may have split one.")
            if len(row) <= max(columns):
                raise BadFile("there are fewer cells than columns. The file may have been cut off.")
            pair = _pair([cell(row, column) for column in columns], largest_pool)
        except BadFile as fault:
            problems.add(number, str(fault))
            continue
        first, _ = rows.setdefault((pair.specimen.casefold(), pair.pool_size), (number, pair))
        if first != number:
            problems.add(
                number, f"{quoted(pair.specimen)} in a pool of {pair.pool_size} is in row {first} too."
            )
    problems.raise_any()
    pairs = [pair for _, pair in rows.values()]
    _check_extent(pairs)
    return pairs


def _find_columns(tables: list[Table]) -> tuple[Table, int, list[int]]:
    lacking = list(_COLUMNS)
    for table in tables:
        for number, row in islice(table.filled(), _HEADER_ROWS):
            found = {
                name: [column for column, text in enumerate(row) if key(text) in spellings]
                for name, spellings in _COLUMNS.items()
            }
            absent = [name for name, columns in found.items() if not columns]
            if absent:
                lacking = min(lacking, absent, key=len)
            elif doubled := [name for name, columns in found.items() if columns[1:]]:
                raise BadFile(f"Row {number}: two columns could be {listed(doubled)}. Keep one.")
            else:
                return table, number, [columns[0] for columns in found.values()]
    raise BadFile(f"The table needs the columns {listed(_COLUMNS)}. It lacks {listed(lacking)}.")


def _pair(cells: list[str], largest_pool: int) -> Pair:
    specimen, size, alone, pooled = cells
    if not specimen or len(specimen) > LONGEST_NAME or CONTROL.search(specimen):
        raise BadFile(f"the specimen needs a name of at most {LONGEST_NAME} plain characters.")
    if not (whole := _WHOLE.fullmatch(size)) or not 2 <= int(whole[1]) <= largest_pool:
        raise BadFile(f"the pool size {quoted(size)} is not a whole number from 2 to {largest_pool:,}.")
    if parse_ct(alone) is None and parse_value(alone) != Value(word=Word.NEGATIVE):
        raise BadFile(
            f"the individual Ct {quoted(alone)} is not a Ct. For an all-negative pool, write negative."
        )
    if pooled and parse_ct(pooled) is None and parse_value(pooled) not in _NO_SIGNAL:
        raise BadFile(f"the pooled Ct {quoted(pooled)} is not a Ct. For no signal, write Undetermined.")
    return Pair(specimen, int(whole[1]), parse_ct(alone), parse_ct(pooled))


def _check_extent(pairs: list[Pair]) -> None:
    if all(pair.individual_ct is None for pair in pairs):
        raise BadFile("The table has no positives. Give a row for each positive and pool size.")
    sizes = Counter(pair.pool_size for pair in pairs)
    if len(sizes) > MOST_SIZES:
        raise BadFile(f"The table has {len(sizes)} pool sizes. A study takes at most {MOST_SIZES}.")
    if max(sizes.values()) > MOST_POSITIVES:
        raise BadFile(f"A study takes at most {MOST_POSITIVES:,} rows for one pool size.")
