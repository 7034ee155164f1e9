"""Tests used against those predicted, and turnaround.

Only fully released batches count, so that used and predicted tests are those of the very same specimens.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import accumulate
from typing import NamedTuple

from django.utils import timezone

from labpool.lab.models import Assay, Batch
from labpool.pooling.design import Method, SpecialMethod


class _Finished(NamedTuple):
    """The fields of a batch that count here."""

    created_at: datetime
    method: str
    specimen_count: int
    tests_used: int
    expected_tests: float
    turnaround: timedelta | None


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
    zone = timezone.get_current_timezone()
    midnights = [datetime.combine(start, time.min, zone) for start in starts]
    rows = assay.batches.filter(step=Batch.Step.DONE, created_at__gte=midnights[0])
    finished = [_Finished(*row) for row in rows.values_list(*_Finished._fields)]
    if not finished:
        return None
    by_period: dict[date, list[_Finished]] = defaultdict(list)
    by_method: dict[str, list[_Finished]] = defaultdict(list)
    for batch in finished:
        by_period[starts[bisect_right(midnights, batch.created_at) - 1]].append(batch)
        by_method[batch.method].append(batch)
    return Usage(
        *_total(finished),
        turnaround_hours=_median_hours(finished),
        periods=[PeriodTests(*_total(by_period[start]), start) for start in sorted(by_period)],
        methods=[
            MethodTests(*_total(by_method[method]), method.value, _median_hours(by_method[method]))
            for method in (*Method, *SpecialMethod)
            if method in by_method
        ],
    )


def _total(batches: Sequence[_Finished]) -> tuple[int, int, int, float]:
    """The fields of `Tests`."""
    return (
        len(batches),
        sum(batch.specimen_count for batch in batches),
        sum(batch.tests_used for batch in batches),
        sum(batch.expected_tests for batch in batches),
    )


def _median_hours(batches: Sequence[_Finished]) -> float:
    """The turnaround of the batch that the middle specimen was in."""
    ordered = sorted((batch.turnaround or timedelta(), batch.specimen_count) for batch in batches)
    specimens = list(accumulate(count for _, count in ordered))
    middle = bisect_right(specimens, (specimens[-1] - 1) / 2)
    return ordered[middle][0] / timedelta(hours=1)
