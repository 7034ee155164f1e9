"""RDES, the RDML consortium's spreadsheet format: seven fixed columns, then the curve."""

from labpool.formats.results.family import Blank, Family, Heading
from labpool.formats.tables.table import names

_OWN_COLUMNS = names("Well, Sample, Sample Type, Target, Target Type, Dye, Cq")


def _is_rdes(heading: Heading) -> bool:
    return heading.keys >= _OWN_COLUMNS


RDES = Family(
    "RDES",
    _is_rdes,
    Blank.NO_SIGNAL,
    no_signal=frozenset({"-1", "-1.0", "-1,0", "-1.00", "-1,00", "-1.000", "-1,000"}),
)
