"""Roche LightCycler 480 and 96."""

import re

from labpool.formats.results.family import Blank, Family, TableTop
from labpool.formats.tables.table import names

_COLUMNS_480 = names("Include, Included, Color, Status codes, Cp state")
_COLUMNS_96 = names("Excluded, EPF, Edited Call, Replicate Group, Cq Error")
_FILTER = re.compile(r"\bFilter:(.*)", re.IGNORECASE)


def _is_480(top: TableTop) -> bool:
    has_cp = bool(top.keys & {"cp", "crossingpoint"})
    return has_cp and (bool(top.keys & _COLUMNS_480) or top.mentions("selected filter"))


def _selected_filter(top: TableTop) -> str:
    """The 480 exports one filter at a time, and names it only in the title."""
    filters = _FILTER.findall(top.preamble)
    return " ".join(filters[-1].split()) if filters else ""


def _is_96(top: TableTop) -> bool:
    keys = top.keys
    return {"position", "cq"} <= keys and (bool(keys & _COLUMNS_96) or {"genename", "dye"} <= keys)


LIGHTCYCLER_480 = Family("LightCycler 480", _is_480, Blank.NO_SIGNAL, default_target=_selected_filter)
LIGHTCYCLER_96 = Family(
    "LightCycler 96",
    _is_96,
    Blank.NOT_ANALYSED,
    no_signal=frozenset({"-"}),
    unnamed_target=frozenset({"None", "-"}),
)
