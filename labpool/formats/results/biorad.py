"""Bio-Rad CFX Manager and Maestro, and the iQ5 before them. The dye may be a row's only target."""

from labpool.formats.results.family import Blank, Family, Heading
from labpool.formats.tables.table import names

_OWN_COLUMNS = names("Fluor, Biological Set Name, Starting Quantity (SQ), Cq Std. Dev")


def _is_cfx(heading: Heading) -> bool:
    return "well" in heading.keys and (
        bool(heading.keys & _OWN_COLUMNS)
        or {"content", "cq"} <= heading.keys
        or heading.mentions(".pcrd", "optical head serial number", "cfx manager", "cfx maestro")
    )


CFX = Family("Bio-Rad CFX", _is_cfx, Blank.NO_SIGNAL, no_signal=frozenset({"n/a", "na", "n. def."}))
