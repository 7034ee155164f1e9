"""Eppendorf's Mastercycler ep realplex. Each dye has its own columns: "Ct FAM", "Target FAM"."""

from labpool.formats.results.columns import Columns, Measure, find_columns, target_cts
from labpool.formats.results.family import Blank, Family, TableTop
from labpool.formats.tables.table import Row, columns_named, key

_BESIDE_THE_CT = ("ctmean", "ctdev", "amount", "target")


def _is_realplex(top: TableTop) -> bool:
    dyes = [name[2:] for name in top.keys if name.startswith("ct") and name != "ct"]
    return "pos" in top.keys and any(
        name.startswith(start + dye) for dye in dyes for start in _BESIDE_THE_CT for name in top.keys
    )


def _columns(header: Row) -> Columns | None:
    keys = [key(name) for name in header]
    measures = [
        Measure(column, dye, tuple(columns_named(header, {key(f"Target {dye}")})))
        for column, dye in target_cts(header).items()
    ]
    dyes = tuple(key(measure.target) for measure in measures)
    beside = (name.removeprefix(start) for name in keys for start in _BESIDE_THE_CT if name.startswith(start))
    if not all(dye.startswith(dyes) for dye in beside if dye):
        return None  # a dye has lost its Ct
    return find_columns(header, measures)


REALPLEX = Family(
    "Eppendorf realplex",
    _is_realplex,
    Blank.NO_SIGNAL,
    unnamed_target=frozenset({"-"}),
    own_columns=_columns,
    numbering=None,
)
