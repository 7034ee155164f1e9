"""Which column of a results table is which."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from labpool.formats import headers
from labpool.formats.results.doubts import Checks, find_checks
from labpool.formats.results.values import parse_value
from labpool.formats.tables.table import Row, cell, key, names

RESULT_COLUMNS = ("well", "sample", "target", "result")

# Each in order of preference.
_SAMPLE = (
    names("Pool, Pool label, Pool ID, Pool name, Label"),
    *headers.BARCODE_BY_RANK[:1],
    names("Sample name, Sample"),
    *headers.BARCODE_BY_RANK[1:3],
    names("Name, Well name, Identifier, ID"),
)
_TARGET = (names("Target name, Target, Detector name, Detector, Gene name, Gene, Analyte"), names("Assay"))
_DYE = names("Fluor, Fluorophore, Dye, Reporter, Channel, Filter")
_PLATE = names("Plate, Plate ID, Plate barcode, Plate name, Experiment name")
_TARGET_CT = re.compile(r"(.+?)[ _(-]+c[tq]\)?(?: value)?|c[tq][ _(-]+(.+?)\)?", re.IGNORECASE)
_STATISTIC = re.compile(
    r"mean|av(?:g|er)|median|\bsd\b|\bse\b|std|dev|err|delta|[δ∆?]|\bd+\b|thresh|conf|cut|min\b|max\b|auto|adj"
)


@dataclass(frozen=True, slots=True)
class Columns:
    results: tuple[tuple[int, str], ...]  # each with the target that its header names, if any
    wells: tuple[int, ...] = ()  # a position is preferred to a number
    row_and_column: tuple[int, int] | None = None
    sample: int | None = None
    targets: tuple[int, ...] = ()  # the first that is filled counts: the name, else the dye
    call: int | None = None  # a word beside the Ct
    plate: int | None = None
    checks: Checks = ()
    labels_among_wells: bool = False


def is_header(keys: frozenset[str], row: Row) -> bool:
    has_place = (
        keys & (headers.WELL | headers.WELL_OR_LABEL)
        or (keys & headers.ROW and keys & headers.COLUMN)
        or any(keys & rank for rank in _SAMPLE)
    )
    has_call = keys & headers.CALL and not keys & headers.END_POINT
    return bool(has_place and (keys & headers.CT or has_call or _target_columns(row)))


def find_columns(row: Row) -> Columns | None:
    """None where more than one column could be the result."""
    keys = [key(name) for name in row]
    cts, calls = _all(keys, headers.CT), _all(keys, headers.CALL)
    by_target = () if cts else _target_columns(row)
    if not by_target and len(cts or calls) != 1:
        return None
    results = by_target or (((cts or calls)[0], ""),)
    wells = _all(keys, headers.WELL_POSITION) or _all(
        keys, headers.WELL - {"wellname"} | headers.WELL_OR_LABEL
    )
    wells = wells or _all(keys, headers.WELL)
    rows, columns = _all(keys, headers.ROW), _all(keys, headers.COLUMN)
    return Columns(
        results,
        wells=tuple(wells),
        row_and_column=(rows[0], columns[0]) if rows and columns and not wells else None,
        sample=next((at for rank in _SAMPLE for at in _all(keys, rank) if at not in wells), None),
        targets=tuple(at for rank in (*_TARGET, _DYE) for at in _all(keys, rank)[:1]),
        call=calls[0] if cts and calls else None,
        plate=next(iter(_all(keys, _PLATE)), None),
        # A call is no check on itself, nor on any one of a row's several targets.
        checks=find_checks("" if name in headers.CALL and not cts else name for name in keys),
        labels_among_wells=bool(_all(keys, headers.WELL_OR_LABEL)),
    )


def has_rival(columns: Columns, rows: Sequence[Row]) -> bool:
    """Whether some other column holds results too: under "Well, CT, NG", CT is chlamydia."""
    known = {*columns.wells, *columns.targets, columns.sample, columns.call}
    known |= {column for column, _ in (*columns.results, *columns.checks)}
    for column in set(range(max(map(len, rows), default=0))) - known:
        values = [parse_value(text) for row in rows if (text := cell(row, column)) and len(text) > 1]
        if (
            sum(value is not None and value.ct is None for value in values)
            > max(len(values), len(rows) / 2) / 2
        ):
            return True
    return False


def chosen_columns(choice: Mapping[str, int], header: Row) -> Columns | None:
    """The user's choice. Columns that cast doubt still count."""
    if "result" not in choice or not {"well", "sample"} & choice.keys():
        return None
    keys = ["" if column in choice.values() else key(name) for column, name in enumerate(header)]
    columns = Columns(((choice["result"], ""),), sample=choice.get("sample"), checks=find_checks(keys))
    return replace(
        columns,
        wells=(choice["well"],) if "well" in choice else (),
        targets=(choice["target"],) if "target" in choice else (),
        plate=next(iter(_all(keys, _PLATE)), None),
    )


def _all(keys: Sequence[str], wanted: frozenset[str]) -> list[int]:
    return [column for column, name in enumerate(keys) if name in wanted]


def _target_columns(row: Row) -> tuple[tuple[int, str], ...]:
    """A column for each target: "N1 Ct", "RNase P Ct"."""
    matches = [(column, _TARGET_CT.fullmatch(name)) for column, name in enumerate(row) if len(name) < 60]
    found = [(column, match[1] or match[2]) for column, match in matches if match]
    found = [(column, target) for column, target in found if not _STATISTIC.search(target.lower())]
    return tuple(found) if len(found) > 1 else ()
