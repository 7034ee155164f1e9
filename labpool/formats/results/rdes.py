"""RDES, the RDML consortium's spreadsheet format: seven fixed columns, then the curve."""

from labpool.formats.results.family import Blank, Family, TableTop
from labpool.formats.tables.table import names

_OWN_COLUMNS = names("Well, Sample, Sample Type, Target, Target Type, Dye, Cq")


def _is_rdes(top: TableTop) -> bool:
    return top.keys >= _OWN_COLUMNS


RDES = Family("RDES", _is_rdes, Blank.NO_SIGNAL, no_signal_numbers=frozenset({-1}))
