"""Levey–Jennings charts of an assay's positive controls."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from labpool import clock
from labpool.lab.models import Assay, ControlValue, Run
from labpool.lab.rules import CtRange
from labpool.lab.services.common.control_series import Name, Value, series_until
from labpool.lab.services.common.supplies import supply_key
from labpool.lab.stats import westgard

USUAL_DAYS = 90
MOST_DAYS = 366
MOST_POINTS = 200  # the latest


@dataclass(frozen=True, slots=True)
class Point:
    at: datetime
    plate: str
    run: int
    position: str
    ct: float
    passed: bool
    broken: tuple[westgard.Rule, ...]


@dataclass(frozen=True, slots=True)
class ControlChart:
    control: str
    target: str
    instrument: str
    lot: str
    baseline: westgard.Baseline | None  # None until there are enough runs
    accepted: CtRange | None  # as the assay has it now
    points: list[Point]


class ControlCharts:
    """Those with a value in the last days, the latest used first."""

    def __init__(self, assay: Assay, days: int = USUAL_DAYS) -> None:
        self.assay, now = assay, clock.now()
        recent = ControlValue.objects.filter(assay=assay, at__gte=now - timedelta(days=days)).values("run")
        runs = Run.objects.filter(pk__in=recent).values_list("id", "started_at", "plate__barcode", "number")
        self._runs = {row[0]: row[1:] for row in runs}
        series = series_until(assay.pk, now)
        shown = [name for name in sorted(series) if series[name][-1].run_id in self._runs]
        shown.sort(key=lambda name: (self._runs[series[name][-1].run_id][0], len(series[name])), reverse=True)
        self._series = {name: series[name] for name in shown}

    @property
    def groups(self) -> list[tuple[str, str]]:
        """Each instrument and lot."""
        return list(dict.fromkeys((name.instrument, name.lot) for name in self._series))

    def charts(self, instrument: str | None = None, lot: str | None = None) -> list[ControlChart]:
        def matches(name: str, wanted: str | None) -> bool:
            return wanted is None or supply_key(name) == supply_key(wanted)

        chosen = {
            name: values
            for name, values in self._series.items()
            if matches(name.instrument, instrument) and matches(name.lot, lot)
        }
        return [self._chart(name, values) for name, values in chosen.items()]

    def _chart(self, name: Name, values: Sequence[Value]) -> ControlChart:
        shown = [place for place, value in enumerate(values) if value.run_id in self._runs][-MOST_POINTS:]
        judged, baseline = westgard.judge([(value.ct, value.passed) for value in values], only=set(shown))
        points = [
            Point(*self._runs[item.run_id], item.position, item.ct, item.passed, judged[place].broken)
            for place in shown
            for item in [values[place]]
        ]
        ranges = {item.target: item for item in self.assay.rules.control_ranges}
        accepted = ranges.get(name.target) or ranges.get(values[-1].range_name)
        return ControlChart(*name, baseline if baseline and baseline.is_usable else None, accepted, points)
