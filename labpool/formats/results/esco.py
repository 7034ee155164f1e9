"""Esco's Spectrum, known by its wells: "<A1>", under "Number"."""

import re

from labpool.formats.results.columns import Columns, find_columns
from labpool.formats.results.family import Blank, Family, TableTop
from labpool.formats.tables.table import Row, columns_named, names

_WELL = re.compile(r"<[A-P][0-9]{1,2}>")


def _is_esco(top: TableTop) -> bool:
    return {"number", "ct"} <= top.keys and any(map(_WELL.fullmatch, top.first_row))


def _columns(header: Row) -> Columns:
    return find_columns(header, wells=columns_named(header, names("Number")))


ESCO = Family("Esco Spectrum", _is_esco, Blank.NO_SIGNAL, own_columns=_columns, numbering=None)
