"""Esco's Spectrum, known by its wells: "<A1>", under "Number"."""

import re

from labpool.formats.results.columns import Columns, columns_named, find_columns
from labpool.formats.results.family import Blank, Family, Heading
from labpool.formats.tables.table import Row, key, names

_WELL = re.compile(r"<[A-P][0-9]{1,2}>")


def _is_esco(heading: Heading) -> bool:
    return {"number", "ct"} <= heading.keys and any(map(_WELL.fullmatch, heading.first_row))


def _columns(header: Row) -> Columns:
    return find_columns(header, wells=columns_named([key(name) for name in header], names("Number")))


ESCO = Family("Esco Spectrum", _is_esco, Blank.NO_SIGNAL, own_columns=_columns, numbering=None)
