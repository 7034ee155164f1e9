"""The log of Abbott's m2000rt.

Only its last table counts, "Result Information". The tables before it give a Ct even for a curve that the
instrument went on to reject.
"""

from dataclasses import replace

from labpool.formats.records import Doubt
from labpool.formats.results.columns import Columns, Measure, find_columns
from labpool.formats.results.doubts import Check, doubted_if_set
from labpool.formats.results.family import Blank, Family, TableTop
from labpool.formats.tables.table import Row, columns_named, key, names

_OWN_COLUMNS = names("ICResponse, InstrumentResponse")


def _is_m2000(top: TableTop) -> bool:
    return "location" in top.keys and bool(top.keys & _OWN_COLUMNS)


def _validity(text: str, has_signal: bool) -> Doubt | None:
    return None if key(text) == "valid" else Doubt.INCONCLUSIVE


def _columns(header: Row) -> Columns | None:
    at = {key(name): column for column, name in enumerate(header)}
    if not at.keys() >= _OWN_COLUMNS:
        return None
    assay = tuple(columns_named(header, names("AssayName")))
    measures = [
        Measure(at["instrumentresponse"], "target", assay, call=at.get("reportedresult")),
        Measure(at["icresponse"], "IC"),
    ]
    found = find_columns(header, measures, [at["location"]])
    tests = {"status": _validity, "flags": doubted_if_set, "errorcode": doubted_if_set}
    own = (Check(at[name], header[at[name]], test) for name, test in tests.items() if name in at)
    return replace(found, checks=(*own, *found.checks))


M2000 = Family(
    "Abbott m2000",
    _is_m2000,
    Blank.NOT_ANALYSED,
    no_signal_numbers=frozenset({-1}),
    own_columns=_columns,
    numbering=None,
    is_final=True,
)
