"""The positive controls' Ct values over time: a series for each control, target, instrument and lot."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet

from labpool.lab.models import ControlValue, RunSupply
from labpool.lab.services.common.supplies import supply_key
from labpool.lab.stats import westgard

LOOKED_BACK = timedelta(days=366)
VALUES_AT_EACH_END = 40  # of an instrument and lot, for each control and target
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
    id: int


Series = Mapping[Name, Sequence[Value]]
Row = tuple[str, str, Value]  # with its control and target


def _charted(assay_id: int, first: datetime, last: datetime) -> QuerySet[ControlValue]:
    span = (first - LOOKED_BACK, last)
    values = ControlValue.objects.filter(assay=assay_id, at__range=span, run__discarded_at=None)
    return values.order_by("at", "run", "id")


def _rows(values: QuerySet[ControlValue]) -> list[Row]:
    rows = values.values_list("control", "target", "run", "position", "ct", "range_name", "run__status", "id")
    return [
        (control, target, Value(run_id, position, ct, range_name, status == "passed", pk))
        for control, target, run_id, position, ct, range_name, status, pk in rows
    ]


def series_until(assay_id: int, moment: datetime) -> Series:
    """A run with several lots is in the series of each, so that a new lot of one reagent is seen against the
    limits of those that stayed."""
    charted = _charted(assay_id, moment, moment)
    groups = _groups(RunSupply.objects.filter(run__in=charted.values("run")))
    series: dict[tuple[str, str, str, str], list[Value]] = defaultdict(list)
    for control, target, value in _rows(charted):
        for group in groups.get(value.run_id, _UNRECORDED):
            series[control, target, *group].append(value)
    return {Name(*name): values for name, values in series.items()}


class SeriesOfRuns:
    """The series that these runs are in, with as much of each as it takes to judge them.

    A value is judged by its series' first values and by the few just before it. So the months between are
    left out, unless the two ends turn out not to hold all of those.
    """

    def __init__(self, assay_id: int, started: Mapping[int, datetime]) -> None:
        self._started = started
        self._charted = _charted(assay_id, min(started.values()), max(started.values()))
        groups = _groups(RunSupply.objects.filter(run__in=started))
        own: dict[tuple[str, str], set[int]] = defaultdict(set)
        values = ControlValue.objects.filter(run__in=started).values_list("id", "run", "control", "target")
        for pk, run_id, *_ in values:
            for group in groups.get(run_id, _UNRECORDED):
                own[group].add(pk)
        most = VALUES_AT_EACH_END * len({value[2:] for value in values})
        self.series = {
            Name(*name, *group): series
            for group, ids in own.items()
            for name, series in _enough_for(ids, _in_group(self._charted, *group), most).items()
        }
        self._spellings: dict[str, str] = {"": ""}

    def as_first_spelt(self, name: Name) -> Name:
        """As the charts name it."""
        return name._replace(instrument=self._first_spelt(name.instrument), lot=self._first_spelt(name.lot))

    def _first_spelt(self, name: str) -> str:
        if name not in self._spellings:
            used = self._charted.filter(run__supplies__key=supply_key(name))
            self._spellings[name] = used.values_list("run__supplies__name", flat=True).first() or name
        return self._spellings[name]

    def ct_before(self, name: Name, value: Value) -> float | None:
        """The control's last Ct in an earlier run that passed, whatever its instrument and lots."""
        at = self._started[value.run_id]
        alike = self._charted.filter(control=name.control, target=name.target, run__status="passed")
        return alike.filter(Q(at__lt=at) | Q(at=at, run__lt=value.run_id)).values_list("ct", flat=True).last()


def _in_group(values: QuerySet[ControlValue], instrument: str, lot: str) -> QuerySet[ControlValue]:
    for kind, name in ((RunSupply.Kind.INSTRUMENT, instrument), (RunSupply.Kind.LOT, lot)):
        if name:
            values = values.filter(run__supplies__kind=kind, run__supplies__key=supply_key(name))
        else:
            values = values.filter(~Exists(RunSupply.objects.filter(run=OuterRef("run"), kind=kind)))
    return values


def _by_control(rows: Iterable[Row]) -> dict[tuple[str, str], list[Value]]:
    found: dict[tuple[str, str], list[Value]] = defaultdict(list)
    for control, target, value in rows:
        found[control, target].append(value)
    return found


def _enough_for(
    own: set[int], values: QuerySet[ControlValue], most: int
) -> dict[tuple[str, str], list[Value]]:
    latest = _rows(values.reverse()[:most])[::-1]
    if len(latest) < most:
        return _by_control(latest)
    earliest = _rows(values[:most])
    if latest[0] in earliest:
        return _by_control(earliest[: earliest.index(latest[0])] + latest)
    starts, ends = _by_control(earliest), _by_control(latest)
    judged = {name: end for name, end in ends.items() if any(value.id in own for value in end)}
    with_their_streaks = {value.id for end in judged.values() for value in end[westgard.LONGEST_RULE - 1 :]}
    if own <= with_their_streaks and all(_settles_the_baseline(starts[name]) for name in judged):
        return {name: starts[name] + end for name, end in judged.items()}
    return _by_control(_rows(values))


def _settles_the_baseline(values: Sequence[Value]) -> bool:
    _, baseline = westgard.judge([(value.ct, value.passed) for value in values], only=())
    return baseline is not None and baseline.count == westgard.FULL_BASELINE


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
