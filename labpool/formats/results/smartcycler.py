"""Cepheid's SmartCycler: a call and a Ct for each dye, and a Ct of 0 for no signal."""

from labpool.formats.results.columns import Columns, Measure, find_columns, target_cts
from labpool.formats.results.family import Blank, Family, TableTop
from labpool.formats.tables.table import Row, columns_named, key, names


def _is_smartcycler(top: TableTop) -> bool:
    return "siteid" in top.keys and any(name.endswith("stdres") for name in top.keys)


def _columns(header: Row) -> Columns | None:
    keys = [key(name) for name in header]
    calls = {name.removesuffix("stdres"): at for at, name in enumerate(keys) if name.endswith("stdres")}
    measures = [Measure(at, dye, call=calls.pop(key(dye), None)) for at, dye in target_cts(header).items()]
    if calls:
        return None  # a dye has lost its Ct
    return find_columns(header, measures, columns_named(header, names("Site ID")))


SMARTCYCLER = Family(
    "Cepheid SmartCycler",
    _is_smartcycler,
    Blank.NOT_ANALYSED,
    no_signal_numbers=frozenset({0}),
    own_columns=_columns,
    numbering=None,
)
