"""The families of tables, in the order in which they are tried."""

from labpool.formats.results import (
    abbott,
    applied_biosystems,
    biorad,
    eppendorf,
    esco,
    lightcycler,
    rdes,
    rotor_gene,
    seegene,
    smartcycler,
    stratagene,
)
from labpool.formats.results.family import Blank, Family, TableTop

TYPED = Family("Typed table", lambda top: True, Blank.NOT_ENTERED, is_instrument=False, numbering=None)

_FAMILIES = (
    rotor_gene.ROTOR_GENE,
    abbott.M2000,
    smartcycler.SMARTCYCLER,
    seegene.SEEGENE,
    eppendorf.REALPLEX,
    esco.ESCO,
    rdes.RDES,
    lightcycler.LIGHTCYCLER_480,
    lightcycler.LIGHTCYCLER_96,
    stratagene.MX,
    biorad.CFX,
    *applied_biosystems.FAMILIES,
    TYPED,
)


def family_of(top: TableTop) -> Family:
    return next(family for family in _FAMILIES if family.recognises(top))


def is_own_header(keys: frozenset[str]) -> bool:
    """Whether these are the column names of a family that does not use the usual ones."""
    return any(family.own_columns and family.recognises(TableTop(keys)) for family in _FAMILIES)
