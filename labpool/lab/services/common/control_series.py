"""The positive controls' Ct values over time: a series for each control, target, instrument and lot."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import QuerySet

from labpool.lab.models import ControlValue, RunSupply

LOOKED_BACK = timedelta(days=366)
_UNRECORDED = [("", "")]


class Name(NamedTuple):
    """The instrument and the lot are empty for runs that record none."""

    control: str
    target: str
    instrument: str
    lot: str


class Value(NamedTuple):
    run_id: int
    position: str
    ct: float
    range_name: str
    passed: bool
    before: float | None  # the control's last Ct in a run that passed, whatever its instrument and lots


def series_of(
    assay_id: int, first: datetime, last: datetime, *, only_with: Collection[int] | None = None
) -> dict[Name, Sequence[Value]]:
    """Enough to judge the runs from `first` to `last`, or only the series that have one of `only_with`.

    A run with several lots is in the series of each, so that a new lot of one reagent is seen against the
    limits of those that stayed.
    """
    span = (first - LOOKED_BACK, last)
    charted = ControlValue.objects.filter(assay=assay_id, at__range=span, run__discarded_at=None)
    groups = _groups(RunSupply.objects.filter(run__in=charted.values("run")))
    wanted = (
        None if only_with is None else {group for pk in only_with for group in groups.get(pk, _UNRECORDED)}
    )
    rows = charted.order_by("at", "run", "id").values_list(
        "control", "target", "run__status", "run", "position", "ct", "range_name"
    )
    series: dict[tuple[str, str, str, str], list[Value]] = defaultdict(list)
    latest: dict[tuple[str, str], float] = {}
    for control, target, status, run_id, position, ct, range_name in rows:
        passed = status == "passed"
        for group in groups.get(run_id, _UNRECORDED):
            if wanted is None or group in wanted:
                value = Value(run_id, position, ct, range_name, passed, latest.get((control, target)))
                series[control, target, *group].append(value)
        if passed:
            latest[control, target] = ct
    return {Name(*name): values for name, values in series.items()}


def _groups(rows: QuerySet[RunSupply]) -> dict[int, list[tuple[str, str]]]:
    """Each run's instrument with each of its lots, as they were first spelt."""
    spellings: dict[str, str] = {}
    instruments: dict[int, str] = {}
    lots: dict[int, list[str]] = defaultdict(list)
    for run_id, kind, key, name in rows.values_list("run", "kind", "key", "name"):
        spelt = spellings.setdefault(key, name)
        if kind == "lot":
            lots[run_id].append(spelt)
        else:
            instruments[run_id] = spelt
    return {
        pk: [(instruments.get(pk, ""), lot) for lot in lots.get(pk, [""])] for pk in {*instruments, *lots}
    }
