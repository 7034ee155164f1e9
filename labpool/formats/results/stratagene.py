"""Stratagene Mx (MxPro), and the AriaMx that followed it. They write "No Ct" or "No Cq"."""

from labpool.formats.results.family import Blank, Family, TableTop
from labpool.formats.tables.table import names

_OWN_COLUMNS = names("Ct (dRn), Ct (dR), Ct (Rn), Ct (R), Cq (ΔRn), Cq (ΔR), Cq (∆Rn), Cq (∆R)")


def _is_mx(top: TableTop) -> bool:
    return "well" in top.keys and bool(top.keys & _OWN_COLUMNS)


MX = Family(
    "Stratagene Mx",
    _is_mx,
    Blank.NOT_ANALYSED,
    not_a_target=frozenset({"reference"}),
    unnamed_target=frozenset({"---"}),
)
