"""Qiagen's Rotor-Gene, once Corbett's: a table for each channel, which only its title names."""

import re
from collections.abc import Sequence
from dataclasses import replace

from labpool.formats.errors import BadFile
from labpool.formats.records import Doubt
from labpool.formats.results.columns import Columns, Measure, find_columns
from labpool.formats.results.doubts import Check
from labpool.formats.results.family import Blank, Family, TableTop
from labpool.formats.results.titles import line
from labpool.formats.tables.table import Row, Table, columns_named, key, names

_TITLE = re.compile(r"Quantitat\w+ (?:analysis of|data for) (Cycling (\w+)\.)?(.+?)(?: \(.*)?", re.IGNORECASE)
_OWN_COLUMNS = ("ctcomment", "repct", "givenconc", "calcconc")
_POSITION = names("No., No")
# The Ct Comment's reasons for taking a curve for flat: it rose too little, or too slowly.
_FLAT = names("NEG, NEG (NTC), NEG (R.Eff)")


def _is_rotor_gene(top: TableTop) -> bool:
    has_own_columns = top.keys & _POSITION and any(name.startswith(_OWN_COLUMNS) for name in top.keys)
    return bool(has_own_columns or _channel(top)) or top.mentions("excel analysed data export")


def _title(top: TableTop) -> re.Match[str] | None:
    return next(filter(None, map(_TITLE.fullmatch, reversed(top.titles))), None)


def _channel(top: TableTop) -> str:
    """From "Cycling A.Green (Page 1)", "Green". A second stage of cycling keeps its letter: "B.Green"."""
    match = _title(top)
    if match is None:
        return ""
    return match[3] if match[2] in (None, "A") else f"{match[2]}.{match[3]}"


def _comment(text: str, has_signal: bool) -> Doubt | None:
    """The comment "NEG (Multi Ct)" is no negative: the curve crossed the threshold more than once."""
    return None if key(text) in _FLAT and not has_signal else Doubt.INCONCLUSIVE


def _columns(header: Row) -> Columns | None:
    found = find_columns(header, wells=columns_named(header, _POSITION))
    comments = (Check(at, header[at], _comment) for at in columns_named(header, names("Ct Comment")))
    # Its "Result" is a concentration, and only the title tells one channel from another.
    measures = tuple(
        Measure(each.column, call=each.call) for each in found.measures if each.is_ct and found.wells
    )
    return replace(found, measures=measures, checks=(*found.checks, *comments))


def check_every_channel(table: Table, tops: Sequence[TableTop]) -> None:
    """One channel read without another may be the internal control without the pathogen."""
    titles = {match[0] for top in tops if (match := _title(top))}
    for number, row in table.filled():
        if _TITLE.fullmatch(text := line(row)) and text not in titles:
            raise BadFile(f"Row {number}: this channel has no table of Ct values. Export the analysis again.")


ROTOR_GENE = Family(
    "Rotor-Gene",
    _is_rotor_gene,
    Blank.NO_SIGNAL,
    no_signal=frozenset({"neg (ntc)", "neg (r.eff)"}),
    default_target=_channel,
    own_columns=_columns,
    is_rotor=True,
)
