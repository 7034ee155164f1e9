"""The positive controls' Ct values over time: a series for each control, target, instrument and lot."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from labpool.lab.models import ControlValue, Run, RunSupply
from labpool.lab.services.common import supplies
from labpool.lab.services.common.supplies import supply_key

LOOKED_BACK = timedelta(days=366)


class Name(NamedTuple):
    """The instrument and the lot are empty for runs that record none."""

    control: str
    target: str
    instrument: str
    lot: str


class Value(NamedTuple):
    id: int
    run_id: int
    at: datetime
    position: str
    ct: float
    range_name: str
    passed: bool


def series_of(assay_id: int, first: datetime, last: datetime) -> dict[Name, Sequence[Value]]:
    """Enough to judge the runs from `first` to `last`. A run with several lots is in the series of each, so
    that a new lot of one reagent is seen against the limits of those that stayed."""
    span = (first - LOOKED_BACK, last)
    charted = ControlValue.objects.filter(assay=assay_id, at__range=span, run__discarded_at=None)
    used = supplies.by_run(RunSupply.objects.filter(run__in=charted.values("run")))
    rows = charted.order_by("at", "run", "id").values_list(
        "control", "target", "run__status", "id", "run", "at", "position", "ct", "range_name"
    )
    spellings: dict[str, str] = {}
    names = {
        run_id: [
            spellings.setdefault(supply_key(name), name) for name in (own.instrument, *(own.lots or [""]))
        ]
        for run_id, own in used.items()
    }
    series: dict[Name, list[Value]] = defaultdict(list)
    for row in rows:
        value = Value(*row[3:], row[2] == Run.Status.PASSED)
        instrument, *lots = names.get(value.run_id, ["", ""])
        for lot in lots:
            series[Name(row[0], row[1], instrument, lot)].append(value)
    return dict(series)
