"""What a table appears to be when it is not what was asked for, so that the refusal can say so."""

from collections.abc import Iterable
from enum import Enum
from itertools import islice

from labpool.formats import headers
from labpool.formats.tables.table import Row, Table, key, names
from labpool.labware import Position

_SAMPLE_ROWS = 200
_CYCLE = names("Cycle, Cycles, Cycle number, Cycle no")
_SIGNAL = names("Rn, Delta Rn, dRn, ΔRn, Fluorescence, Derivative, Sample Pos, x1-m1, FAM, SYBR, RFU")
_MELT = names("Temperature, Temp, Melt temperature, Melt temp, Tm1")
_NUMBERED = names("No., Number, Site ID")
_FEWEST_CYCLES = 25  # more than any plate has columns
_SET_UP = names("Reporter, Quencher, Task, Sample color, Target color, Detector")
_SET_UP_ONLY = names("General:Pos, General:Sample Name")


class Appearance(Enum):
    RESULTS = "an instrument's export or another table of results"
    END_POINT = "an end-point or genotyping table"
    PLATE_VIEW = "Bio-Rad's Plate View, which does not name its target"
    CURVES = "amplification or melt curves"
    SET_UP = "a plate set-up file"


def appearance(tables: Iterable[Table]) -> Appearance | None:
    found = {_row_appearance(row) for table in tables for _, row in islice(table.filled(), _SAMPLE_ROWS)}
    return next((kind for kind in Appearance if kind in found), None)


def _counts_up(row: Row, fewest: int) -> bool:
    """Whether the row ends in 1, 2, 3 …, as a header of cycles or of numbered tubes does."""
    cells = list(filter(None, row))
    counted = cells[cells.index("1") :] if "1" in cells else []
    return len(counted) >= fewest and counted == [str(n) for n in range(1, len(counted) + 1)]


def _row_appearance(row: Row) -> Appearance | None:
    if any(char.isdigit() for char in row[0][:100]):
        return None  # data, in which "pos" and "CT" (chlamydia) are no column names
    keys = set(map(key, row))
    has_well = bool(keys & headers.WELL)
    has_place = has_well or keys & _NUMBERED
    has_ct = keys & headers.CT or any(name.endswith("stdres") or name.startswith("ctmean") for name in keys)
    if has_place and has_ct and not keys & headers.BARCODE_BY_RANK[0]:
        return Appearance.RESULTS
    if has_well and keys & headers.END_POINT:
        return Appearance.END_POINT
    if len(row) > 2 and len(row[0]) == 1 and key(row[1]) == "content":
        return Appearance.PLATE_VIEW
    if has_well and keys & headers.CALL and not any(keys & rank for rank in headers.BARCODE_BY_RANK):
        return Appearance.RESULTS
    if keys & _CYCLE and (has_well or keys & _SIGNAL or any(map(Position.parse, row))):
        return Appearance.CURVES
    if _counts_up(row, _FEWEST_CYCLES) or (keys & _CYCLE and _counts_up(row, 2)):
        return Appearance.CURVES
    if keys & _MELT and (keys & (_SIGNAL | {"fluor"}) or sum(map(bool, map(Position.parse, row))) > 2):
        return Appearance.CURVES
    if has_well and {"dye", "targettype", "sampletype"} <= keys and "tm" in keys:
        return Appearance.CURVES
    if keys & _SET_UP_ONLY or "[Sample Setup]" in row or "*Target Name" in row:
        return Appearance.SET_UP
    return Appearance.SET_UP if has_well and len(keys & _SET_UP) > 1 else None
