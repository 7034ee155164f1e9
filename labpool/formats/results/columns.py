"""Which column of a results table is which, going by their names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from labpool.formats import headers
from labpool.formats.results.doubts import Checks, find_checks
from labpool.formats.tables.table import Row, columns_named, key, names

RESULT_COLUMNS = ("well", "sample", "target", "result")

# Each in order of preference.
_SAMPLE = (
    names("Pool, Pool label, Pool ID, Pool name, Label"),
    *headers.BARCODE_BY_RANK[:1],
    names("Sample name, Sample"),
    *headers.BARCODE_BY_RANK[1:3],
    names("Name, Well name, Identifier, ID"),
)
_TARGET = (
    names("Target name, Target, Detector name, Detector, Gene name, Gene, Analyte"),
    names("Assay, Assay name"),
    names("Fluor, Fluorophore, Dye, Reporter, Channel, Filter"),
)
_PLATE = names("Plate, Plate ID, Plate barcode, Plate name, Experiment name")
_TARGET_CT = re.compile(r"(.+?)[ _(-]+c[tq]\)?(?: value)?|c[tq][ _(-]+(.+?)\)?", re.IGNORECASE)
_STATISTIC = re.compile(
    r"mean|av(?:g|er)|median|\bsd\b|\bse\b|std|dev|err|delta|[δ∆?]|\bd+\b|thresh|conf|cut|min\b|max\b|auto|adj"
    r"|^rep\b|comment|^values?$|^type$"
)


@dataclass(frozen=True, slots=True)
class Measure:
    """A column of results, with the columns that speak of it alone."""

    column: int
    target: str = ""  # where no cell names one
    targets: tuple[int, ...] = ()  # the first that is filled counts: the name, else the dye
    call: int | None = None  # a word beside the Ct
    is_ct: bool = True  # its header or its family says so; otherwise it is a "Result"


@dataclass(frozen=True, slots=True)
class Columns:
    measures: tuple[Measure, ...]
    wells: tuple[int, ...] = ()  # a position is preferred to a number
    row_and_column: tuple[int, int] | None = None
    samples: tuple[int, ...] = ()  # those that could name the sample, the best first
    plate: int | None = None
    checks: Checks = ()
    labels_among_wells: bool = False

    @property
    def sample(self) -> int | None:
        return self.samples[0] if self.samples else None

    @property
    def places(self) -> tuple[int, ...]:
        return self.row_and_column or self.wells

    @property
    def used(self) -> set[int]:
        found = {*self.places, *self.samples, self.plate, *(check.column for check in self.checks)}
        for measure in self.measures:
            found |= {measure.column, measure.call, *measure.targets}
        return {column for column in found if column is not None}


def is_header(keys: frozenset[str], row: Row) -> bool:
    has_place = (
        keys & (headers.WELL | headers.WELL_OR_LABEL)
        or (keys & headers.ROW and keys & headers.COLUMN)
        or any(keys & rank for rank in _SAMPLE)
    )
    has_call = keys & headers.CALL and not keys & headers.END_POINT
    return bool(has_place and (keys & headers.CT or has_call or len(target_cts(row)) > 1))


def find_columns(row: Row, measures: Sequence[Measure] = (), wells: Sequence[int] = ()) -> Columns:
    """With no measures where none, or more than one, could be the result. A family may give its own."""
    measures = measures or _measures(row)
    wells = (
        wells
        or columns_named(row, headers.WELL_POSITION)
        or columns_named(row, headers.SURELY_WELL | headers.WELL_OR_LABEL)
        or columns_named(row, headers.WELL)
    )
    rows, columns = columns_named(row, headers.ROW), columns_named(row, headers.COLUMN)
    own = {column for measure in measures for column in (measure.column, measure.call)}
    return Columns(
        tuple(measures),
        wells=tuple(wells),
        row_and_column=(rows[0], columns[0]) if rows and columns and not wells else None,
        samples=tuple(at for rank in _SAMPLE for at in columns_named(row, rank) if at not in wells),
        plate=next(iter(columns_named(row, _PLATE)), None),
        # One call is no check on any one of a row's several targets.
        checks=find_checks(row, skip=own, several_targets=len(measures) > 1),
        labels_among_wells=bool(columns_named(row, headers.WELL_OR_LABEL)),
    )


def _measures(row: Row) -> list[Measure]:
    cts, calls = columns_named(row, headers.CT), columns_named(row, headers.CALL)
    if not cts and len(by_target := target_cts(row)) > 1:
        return [Measure(column, target) for column, target in by_target.items()]
    if len(cts or calls) != 1:
        return []
    call = calls[0] if cts and calls else None
    return [Measure((cts or calls)[0], targets=target_columns(row), call=call, is_ct=bool(cts))]


def target_columns(row: Row) -> tuple[int, ...]:
    return tuple(at for rank in _TARGET for at in columns_named(row, rank))


def target_cts(row: Row) -> dict[int, str]:
    """The columns that each hold one target's Ct, such as "N1 Ct" and "Ct (RNase P)", with their targets."""
    return {
        at: target for at, name in enumerate(row) if (target := _beside_ct(name)) and not is_statistic(name)
    }


def is_statistic(name: str) -> bool:
    """Such as "Ct Mean": about the Ct, and not one."""
    return bool(_STATISTIC.search(_beside_ct(name).lower()))


def _beside_ct(name: str) -> str:
    match = _TARGET_CT.fullmatch(name) if len(name) < 60 and key(name) not in headers.CT else None
    return (match[1] or match[2]) if match else ""
