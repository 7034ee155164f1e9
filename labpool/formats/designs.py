"""A lab's own design: a table of pools and specimens, or a matrix of 0 and 1 with a row a pool."""

import re

from labpool.formats.errors import BadFile
from labpool.formats.problems import Problems, quoted
from labpool.formats.tables import read_tables
from labpool.formats.tables.table import NumberedRow, cell, key, names

_POOL = names("pool, pools, pool number")
_SPECIMEN = names("specimen, specimens, specimen number, sample, sample number")
_WHOLE = re.compile(r"([0-9]{1,9})(?:[.,]0*)?")
_FORMS = 'Give the columns "pool" and "specimen", or a matrix of 0 and 1 with a row for each pool.'


def read_design(data: bytes) -> dict[int, list[int]]:
    """Each pool's specimens. Both are numbered from 1."""
    tables = read_tables(data)
    if len(tables) > 1:
        raise BadFile("The file has several sheets or tables. Keep only the one with the design.")
    rows = [(number, row[0].split() if len(row) == 1 else row) for number, row in tables[0].filled()]
    pool, specimen = (
        next((column for column, name in enumerate(rows[0][1]) if key(name) in wanted), None)
        for wanted in (_POOL, _SPECIMEN)
    )
    return _matrix(rows) if pool is None or specimen is None else _listed(rows, pool, specimen)


def _whole(text: str) -> int | None:
    return int(match[1]) if (match := _WHOLE.fullmatch(text)) else None


def _listed(rows: list[NumberedRow], pool_column: int, specimen_column: int) -> dict[int, list[int]]:
    problems, pools = Problems(), dict[int, dict[int, None]]()
    (_, header), *entries = rows
    for number, row in entries:
        texts = cell(row, pool_column), cell(row, specimen_column)
        pool, specimen = map(_whole, texts)
        if any(row[len(header) :]):
            problems.add(number, "There are more cells than columns. Give each specimen a row of its own.")
        elif not pool or not specimen:
            problems.add(number, f"{quoted(texts[1] if pool else texts[0])} is not a whole number from 1.")
        elif specimen in pools.setdefault(pool, {}):
            problems.add(number, f"Specimen {specimen} is in pool {pool} already.")
        else:
            pools[pool][specimen] = None
    problems.raise_any()
    return {pool: list(members) for pool, members in pools.items()}


def _is_bit(text: str) -> bool:
    return _whole(text) in (0, 1)


def _are_names(cells: list[str]) -> bool:
    """Words, or numbers that count up. A slip among 0 and 1 must not pass for a heading."""
    numbers = [_whole(text) for text in cells]
    counting = len(cells) > 2 and numbers in [list(range(first, first + len(cells))) for first in (0, 1)]
    return counting or all(re.search(r"[^\W\d]", text) for text in cells)


def _without_names(rows: list[NumberedRow]) -> list[NumberedRow]:
    first, has_corner = list(rows[0][1]), False
    if len(first) > 1 and (not first[0] or _are_names(first) or _are_names(first[1:])):
        corner, *columns = map(key, first)
        are_pools = corner in _SPECIMEN and all(name.startswith("p") for name in columns)
        if are_pools or any(name.startswith("pool") for name in columns):
            raise BadFile("This matrix has a column for each pool. Turn it, so that each pool is a row.")
        rows, has_corner = rows[1:], not first[0] or corner in _POOL
    if has_corner or _are_names([row[0] for _, row in rows]):
        return [(number, row[1:]) for number, row in rows]
    return rows


def _matrix(rows: list[NumberedRow]) -> dict[int, list[int]]:
    rows = _without_names(rows)
    if not any(_is_bit(text) for _, row in rows for text in row):
        raise BadFile(f"The file has no design in it. {_FORMS}")
    problems, pools = Problems(), {}
    width = max(column + 1 for _, row in rows for column, text in enumerate(row) if text)
    for pool, (number, row) in enumerate(rows, 1):
        cells = [cell(row, column) for column in range(width)]
        if (wrong := next((text for text in cells if not _is_bit(text)), None)) is not None:
            problems.add(
                number, f"{quoted(wrong) if wrong else 'An empty cell'} is neither 0 nor 1. {_FORMS}"
            )
        pools[pool] = [specimen for specimen, text in enumerate(cells, 1) if _whole(text)]
    problems.raise_any()
    if not any(members and members[-1] == width for members in pools.values()):
        raise BadFile(f"Specimen {width} is in no pool. Take its column out, or give it a pool.")
    return pools
