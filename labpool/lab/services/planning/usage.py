"""Tests used against those predicted, and turnaround.

Only fully released batches count, so that used and predicted tests are those of the very same specimens.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import accumulate

from django.db.models import Count, OuterRef, QuerySet, Subquery, Sum
from django.db.models.functions import Coalesce, TruncDate
from django.utils import timezone

from labpool.lab.models import Assay, Batch, Tally
from labpool.pooling.design import Method, SpecialMethod

Counts = tuple[int, int, int, float]  # the fields of `Tests`
Wait = tuple[timedelta, int]  # a batch's turnaround and its specimens


@dataclass(frozen=True)
class Tests:
    batches: int
    specimens: int
    tests_used: int
    tests_predicted: float

    @property
    def tests_saved(self) -> int:
        return self.specimens - self.tests_used

    @property
    def saving(self) -> float:
        return self.tests_saved / self.specimens


@dataclass(frozen=True)
class PeriodTests(Tests):
    start: date


@dataclass(frozen=True)
class MethodTests(Tests):
    method: str
    turnaround_hours: float


@dataclass(frozen=True)
class Usage(Tests):
    turnaround_hours: float
    periods: list[PeriodTests]
    methods: list[MethodTests]


def usage(assay: Assay, starts: Sequence[date]) -> Usage | None:
    """Of the batches made in the periods that begin on these days. None if none of them is finished."""
    since = datetime.combine(starts[0], time.min, timezone.get_current_timezone())
    finished = assay.batches.filter(step=Batch.Step.DONE, created_at__gte=since)
    by_period: dict[date, list[Counts]] = defaultdict(list)
    by_method: dict[str, list[Counts]] = defaultdict(list)
    for day, method, counts in _by_day_and_method(finished):
        by_period[starts[max(bisect_right(starts, day) - 1, 0)]].append(counts)
        by_method[method].append(counts)
    if not by_method:
        return None
    waits: dict[str, list[Wait]] = defaultdict(list)
    ordered = finished.order_by("turnaround").values_list("method", "turnaround", "specimen_count")
    for method, turnaround, specimens in ordered:
        waits[method].append((turnaround or timedelta(), specimens))
    return Usage(
        *_total([counts for own in by_method.values() for counts in own]),
        turnaround_hours=_median_hours(sorted(wait for own in waits.values() for wait in own)),
        periods=[PeriodTests(*_total(by_period[start]), start) for start in sorted(by_period)],
        methods=[
            MethodTests(*_total(by_method[method]), method.value, _median_hours(waits[method]))
            for method in (*Method, *SpecialMethod)
            if method in by_method
        ],
    )


def _by_day_and_method(batches: QuerySet[Batch]) -> list[tuple[date, str, Counts]]:
    # A tally has the batch's local day ready. SQLite would call Python for each batch to work it out.
    tallied = Subquery(Tally.objects.filter(batch=OuterRef("pk")).values("day")[:1])
    groups = batches.annotate(day=Coalesce(tallied, TruncDate("created_at"))).values_list("day", "method")
    sums = groups.annotate(Count("id"), Sum("specimen_count"), Sum("tests_used"), Sum("expected_tests"))
    return [(row[0], row[1], row[2:]) for row in sums]


def _total(rows: Sequence[Counts]) -> Counts:
    batches, specimens, used, predicted = zip(*rows, strict=True)
    return sum(batches), sum(specimens), sum(used), sum(predicted)


def _median_hours(ordered: Sequence[Wait]) -> float:
    """The turnaround of the batch that the middle specimen was in."""
    if not ordered:  # its only batch was reopened between the two queries
        return 0.0
    specimens = list(accumulate(count for _, count in ordered))
    middle = bisect_right(specimens, (specimens[-1] - 1) / 2)
    return ordered[middle][0] / timedelta(hours=1)
