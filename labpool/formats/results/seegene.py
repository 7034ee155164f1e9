"""Seegene Viewer. Each target has a sign and a Ct, and they run either down the page or across it.

Down the page, only a well's first row names it. Across, the targets' names are in a second header. Both are
first rewritten as a plain table, row for row.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from labpool.formats.errors import BadFile
from labpool.formats.results.columns import Columns, Measure, find_columns
from labpool.formats.results.family import Blank, Family, TableTop
from labpool.formats.tables.table import Row, Table, cell, key, names

_HEADER_ROWS = 20
_OF_THE_WELL = names("Sample No, Patient Id, Name, Well, Type, Auto Interpretation")
_UNPAIRED = "The targets and their C(t) columns do not pair up. Export the results again."
_SIGNS = {"+": "positive", "++": "positive", "+++": "positive", "-": "negative"}


def _is_seegene(top: TableTop) -> bool:
    return {"well", "autointerpretation"} <= top.keys


def unfolded(table: Table) -> Table:
    """Any other table is left as it is."""
    for number, row in islice(table.filled(), _HEADER_ROWS):
        keys = [key(name) for name in row]
        if _is_seegene(TableTop(frozenset(keys))):
            below = table.rows[number:]
            if "ct" in keys and "target" in keys and not cell(row, keys.index("ct") + 1):
                return replace(table, rows=[*table.rows[: number - 1], *_down_the_page(row, below)])
            if any(map(_ct_columns, below[:2])):
                return replace(table, rows=[*table.rows[: number - 1], [], *_across_the_page(row, below)])
    return table


def _down_the_page(header: Row, rows: Sequence[Row]) -> Iterator[Row]:
    keys = [key(name) for name in header]
    well, target, sign = keys.index("well"), keys.index("target"), keys.index("ct")
    yield [*header[:sign], "Call", "Ct", *header[sign + 2 :]]
    first: Row = ()
    seen: set[str] = set()
    for row in rows:
        # After a row that is out of shape, or a target once more, the well is no longer known.
        if cell(row, well) or (any(row) and (not cell(row, target) or row[target] in seen)):
            first, seen = (row if cell(row, well) else ()), set()
        seen.add(cell(row, target))
        cells = list(row)
        if cell(row, target):
            for at, name in enumerate(keys[: len(cells)]):
                cells[at] = cells[at] or (cell(first, at) if name in _OF_THE_WELL else "")
        yield _with_words(cells, [sign])


def _across_the_page(header: Row, rows: Sequence[Row]) -> Iterator[Row]:
    cts: list[int] = []
    for row in rows:
        if found := _ct_columns(row):
            cts, merged = found, [*header, *[""] * (len(row) - len(header))]
            if [at for at, name in enumerate(row) if name] != [at + step for at in cts for step in (-1, 0)]:
                raise BadFile(_UNPAIRED)
            for at in cts:
                merged[at - 1 : at + 1] = f"{row[at - 1]} Call", f"{row[at - 1]} Ct"
            yield merged
        elif any(cell(row, at - 1)[:1].isdigit() for at in cts):
            raise BadFile(_UNPAIRED)
        else:
            yield _with_words(row, [at - 1 for at in cts])


def _ct_columns(row: Row) -> list[int]:
    return [at for at, name in enumerate(row) if at and name.lower() == "c(t)"]


def _with_words(row: Row, signs: list[int]) -> Row:
    return [_SIGNS.get(text, text) if at in signs else text for at, text in enumerate(row)]


def _columns(header: Row) -> Columns:
    calls = {name.removesuffix(" Call"): at for at, name in enumerate(header) if name.endswith(" Call")}
    return find_columns(header, [Measure(at + 1, target, call=at) for target, at in calls.items()])


SEEGENE = Family(
    "Seegene Viewer",
    _is_seegene,
    Blank.NOT_ANALYSED,
    no_signal=frozenset({"n/a"}),
    own_columns=_columns,
    numbering=None,
)
