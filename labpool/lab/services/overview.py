"""How an assay is doing. It reads tallies and batches, never specimens, so a large lab's is as quick."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from django.db.models import Sum
from django.utils import timezone

from labpool import clock
from labpool.lab.models import Assay, Batch
from labpool.lab.services.limits import limits_of
from labpool.lab.services.planner import describe_basis, estimate_prevalence
from labpool.pooling import prevalence
from labpool.pooling.cost import break_even_prevalence
from labpool.pooling.design import Method
from labpool.pooling.limits import Limits
from labpool.pooling.options import POOLS_PER_SPECIMEN
from labpool.pooling.prevalence import Day, Estimate
from labpool.refusals import Refusal

USUAL_DAYS = 90
MOST_DAYS = 731
MOST_DAILY = 120  # a longer span is shown by the week
MOST_COHORTS = 200


@dataclass(frozen=True, slots=True)
class Prevalence:
    """An estimate with its 95% interval. The cohort is empty for the whole assay."""

    cohort: str
    value: float
    lower: float
    upper: float
    specimens: int
    positives: int
    basis: str


@dataclass(frozen=True, slots=True)
class Positivity:
    start: date
    specimens: int
    positives: float  # estimated while a batch awaits its retests
    value: float
    lower: float
    upper: float


@dataclass(frozen=True, slots=True)
class Usage:
    """Of finished batches only, so that used and predicted tests are of the very same specimens."""

    batches: int
    specimens: int
    tests_used: int
    tests_predicted: float
    turnaround_hours: float  # the median of the batches' medians, weighted by their specimens

    @property
    def saving(self) -> float:
        return 1 - self.tests_used / self.specimens

    @property
    def tests_saved(self) -> int:
        return self.specimens - self.tests_used


@dataclass(frozen=True)
class Overview:
    first_day: date
    last_day: date
    period_days: int  # 1 or 7
    prevalence: Prevalence
    break_even: float
    warning: str
    positivity: list[Positivity]
    usage: Usage | None
    usage_by_period: dict[date, Usage]
    usage_by_method: dict[str, Usage]


class _Finished(NamedTuple):
    created_at: datetime
    method: str
    specimen_count: int
    tests_used: int
    expected_tests: float
    turnaround: timedelta


def _described(estimate: Estimate, cohort: str = "") -> Prevalence:
    counts = (estimate.specimens, estimate.positives, describe_basis(estimate, cohort))
    return Prevalence(cohort, estimate.value, estimate.lower, estimate.upper, *counts)


def prevalence_of(assay: Assay, cohort: str = "") -> Prevalence:
    return _described(estimate_prevalence(assay, cohort), cohort)


def cohorts(assay: Assay, most: int = MOST_COHORTS) -> tuple[list[Prevalence], int]:
    """The planner's estimates for the largest recent cohorts, and how many cohorts there are."""
    today = timezone.localdate(clock.now())
    span = (today - timedelta(days=prevalence.HISTORY_DAYS), today)
    recent = assay.tallies.filter(day__range=span).exclude(cohort="")
    sizes = recent.values_list("cohort").annotate(size=Sum("specimens")).order_by("-size", "cohort")
    names = [name for name, _ in sizes]
    history: dict[str, list[Day]] = {name: [] for name in names[:most]}
    days = recent.filter(cohort__in=history).values_list("cohort", "day")
    for name, day, specimens, positives in days.annotate(Sum("specimens"), Sum("positives")):
        history[name].append(Day((today - day).days, specimens, positives))
    whole = estimate_prevalence(assay)
    return [_described(prevalence.cohort_estimate(own, whole), name) for name, own in history.items()], len(
        names
    )


@lru_cache(maxsize=256)
def _break_even(limits: Limits, methods: tuple[str, ...]) -> float:
    rounds = {count for method in methods for count in POOLS_PER_SPECIMEN[Method(method)]}
    return break_even_prevalence(limits, sorted(rounds))


def break_even(assay: Assay) -> float:
    """The prevalence above which the assay's methods save no tests. 0 if it does not pool."""
    return _break_even(limits_of(assay).limits, tuple(assay.methods))


def _warning(assay: Assay, estimate: Prevalence, limit: float) -> str:
    if not 0 < limit < estimate.value:
        return ""
    return (
        f"Positivity for {assay.name} is {'about' if estimate.specimens else 'assumed to be'} "
        f"{estimate.value:.1%}. Above {limit:.1%} pooling takes more tests than it saves, "
        "so test each specimen alone until it falls."
    )


def pooling_warning(assay: Assay) -> str:
    """Empty while pooling pays, and for an assay that never pools."""
    return _warning(assay, prevalence_of(assay), break_even(assay))


def overview(assay: Assay, days: int = USUAL_DAYS) -> Overview:
    if not 1 <= days <= MOST_DAYS:
        raise Refusal(f"Choose from 1 to {MOST_DAYS} days.", field="days")
    today = timezone.localdate(clock.now())
    first, step = today - timedelta(days=days - 1), 1 if days <= MOST_DAILY else 7
    if step > 1:
        first -= timedelta(days=first.weekday())
    starts = [first + timedelta(days=offset) for offset in range(0, (today - first).days + 1, step)]
    estimate, limit = prevalence_of(assay), break_even(assay)
    by_period = _finished_by_period(assay, starts)
    finished = [batch for batches in by_period.values() for batch in batches]
    by_method = {method.value: [item for item in finished if item.method == method] for method in Method}
    return Overview(
        first_day=first,
        last_day=today,
        period_days=step,
        prevalence=estimate,
        break_even=limit,
        warning=_warning(assay, estimate, limit),
        positivity=_positivity(assay, starts, today),
        usage=_usage(finished) if finished else None,
        usage_by_period={start: _usage(by_period[start]) for start in sorted(by_period)},
        usage_by_method={method: _usage(batches) for method, batches in by_method.items() if batches},
    )


def _positivity(assay: Assay, starts: list[date], today: date) -> list[Positivity]:
    tested: dict[date, int] = defaultdict(int)
    positive: dict[date, float] = defaultdict(float)
    days = assay.tallies.filter(day__range=(starts[0], today)).values_list("day").order_by("day")
    for day, specimens, positives in days.annotate(Sum("specimens"), Sum("positives")):
        start = starts[bisect_right(starts, day) - 1]
        tested[start] += specimens
        positive[start] += positives
    return [
        Positivity(
            start,
            count,
            positive[start],
            positive[start] / count,
            *prevalence.binomial_interval(positive[start], count),
        )
        for start, count in tested.items()
    ]


def _finished_by_period(assay: Assay, starts: list[date]) -> dict[date, list[_Finished]]:
    """By the day on which a batch was made, as its tally is."""
    midnights = [datetime.combine(day, time.min, timezone.get_current_timezone()) for day in starts]
    batches = assay.batches.filter(step=Batch.Step.DONE, created_at__gte=midnights[0])
    periods: dict[date, list[_Finished]] = defaultdict(list)
    for batch in map(_Finished._make, batches.values_list(*_Finished._fields)):
        periods[starts[bisect_right(midnights, batch.created_at) - 1]].append(batch)
    return periods


def _usage(batches: Sequence[_Finished]) -> Usage:
    by_wait = sorted(batches, key=lambda batch: batch.turnaround)
    specimens = list(accumulate(batch.specimen_count for batch in by_wait))
    middle = by_wait[bisect_right(specimens, (specimens[-1] - 1) / 2)]
    return Usage(
        batches=len(batches),
        specimens=specimens[-1],
        tests_used=sum(batch.tests_used for batch in batches),
        tests_predicted=sum(batch.expected_tests for batch in batches),
        turnaround_hours=middle.turnaround / timedelta(hours=1),
    )
