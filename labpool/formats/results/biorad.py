"""Bio-Rad CFX Manager and Maestro, and the iQ5 before them. The dye may be a row's only target."""

from labpool.formats.results.family import Blank, Family, TableTop
from labpool.formats.tables.table import names

_OWN_COLUMNS = names("Biological Set Name, Starting Quantity (SQ), Cq Std. Dev, Threshold Cycle (C(t))")
# One of these alone may be a person's choice, in a table where a blank means "not entered yet".
_USUAL_COLUMNS = names("Fluor, Content, Cq, Threshold Cycle")
# It writes "NaN" in the language of Windows.
_NO_SIGNAL = frozenset(
    {"n/a", "na", "n. def.", "neun", "non numérique", "non un numero reale", "не число", "非数字"}
    | {"nan (非数値)", "nan (geen getal)", "nan (não é um número)"}
)


def _is_cfx(top: TableTop) -> bool:
    return "well" in top.keys and (
        bool(top.keys & _OWN_COLUMNS)
        or len(top.keys & _USUAL_COLUMNS) > 1
        or top.mentions(".pcrd", "optical head serial number", "cfx manager", "cfx maestro")
    )


CFX = Family("Bio-Rad CFX", _is_cfx, Blank.NO_SIGNAL, no_signal=_NO_SIGNAL)
