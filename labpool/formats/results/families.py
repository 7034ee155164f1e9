"""The families of tables, in the order in which they are tried."""

from labpool.formats.results import applied_biosystems, biorad, lightcycler, rdes, stratagene
from labpool.formats.results.family import Blank, Family, Heading

TYPED = Family("Typed table", lambda heading: True, Blank.NOT_ENTERED, is_instrument=False)

_FAMILIES = (
    rdes.RDES,
    lightcycler.LIGHTCYCLER_480,
    lightcycler.LIGHTCYCLER_96,
    stratagene.MX,
    biorad.CFX,
    *applied_biosystems.FAMILIES,
    TYPED,
)


def family_of(heading: Heading) -> Family:
    return next(family for family in _FAMILIES if family.recognises(heading))
