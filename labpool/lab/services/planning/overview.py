"""How an assay is doing. It reads tallies and batches, never specimens, so a large lab's is as quick."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

from django.db.models import QuerySet, Sum
from django.utils import timezone

from labpool import clock
from labpool.lab.models import Assay, Tally
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.planning import daily, watching
from labpool.lab.services.planning.planner import describe_basis, estimate_prevalence
from labpool.lab.services.planning.usage import Usage, usage
from labpool.lab.services.setup.limits import limits_of
from labpool.pooling import prevalence
from labpool.pooling.cost import break_even_prevalence
from labpool.pooling.design import Method, SpecialMethod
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
class Overview:
    first_day: date
    last_day: date
    period_days: int  # 1 or 7
    prevalence: Prevalence
    cohorts: list[Prevalence]  # the largest
    cohort_count: int
    limit_notes: tuple[str, ...]
    break_even: float
    warning: str
    positivity: list[Positivity]
    usage: Usage | None
    comparison: watching.PooledAgainstAlone
    pool_rates: list[watching.PoolRates]


def _described(estimate: Estimate, cohort: str = "") -> Prevalence:
    counts = (estimate.specimens, estimate.positives, describe_basis(estimate, cohort))
    return Prevalence(cohort, estimate.value, estimate.lower, estimate.upper, *counts)


def prevalence_of(assay: Assay, cohort: str = "") -> Prevalence:
    return _described(estimate_prevalence(assay, cohort), cohort)


def _cohorts(assay: Assay, whole: Estimate, today: date, most: int) -> tuple[list[Prevalence], int]:
    """The planner's estimates for the largest recent cohorts, and how many cohorts there are."""
    sizes = (
        _recent(assay, today)
        .values_list("cohort")
        .annotate(size=Sum("specimens"))
        .order_by("-size", "cohort")
    )
    names = [name for name, _ in sizes]
    return _estimates(assay, whole, today, names[:most]), len(names)


def _recent(assay: Assay, today: date) -> QuerySet[Tally]:
    span = (today - timedelta(days=prevalence.HISTORY_DAYS), today)
    return assay.tallies.filter(day__range=span).exclude(cohort="")


def _estimates(assay: Assay, whole: Estimate, today: date, names: list[str]) -> list[Prevalence]:
    history: dict[str, list[Day]] = {name: [] for name in names}
    days = _recent(assay, today).filter(cohort__in=names).values_list("cohort", "day")
    for name, day, specimens, positives in days.annotate(Sum("specimens"), Sum("positives")):
        history[name].append(Day((today - day).days, specimens, positives))
    return [_described(prevalence.cohort_estimate(own, whole), name) for name, own in history.items()]


def cohort_prevalences(assay: Assay, names: list[str]) -> dict[str, Prevalence]:
    """Specimens with no cohort, under "", get the whole assay's."""
    whole, today = estimate_prevalence(assay), timezone.localdate(clock.now())
    found = [item for part in chunks(names) for item in _estimates(assay, whole, today, list(part))]
    return {item.cohort: item for item in (*found, _described(whole))}


@lru_cache(maxsize=256)
def _break_even(limits: Limits, methods: tuple[str, ...]) -> float:
    """The prevalence above which these methods save no tests. 0 if they never do."""
    alike = (Method.DOUBLE if method == SpecialMethod.ARRAY else Method(method) for method in methods)
    rounds = {count for method in alike for count in POOLS_PER_SPECIMEN[method]}
    return break_even_prevalence(limits, sorted(rounds))


def _warning(assay: Assay, estimate: Estimate, limit: float) -> str:
    if not 0 < limit < estimate.value:
        return ""
    return (
        f"Positivity for {assay.name} is {'about' if estimate.specimens else 'assumed to be'} "
        f"{estimate.value:.1%}. Above {limit:.1%} pooling takes more tests than it saves, "
        "so test each specimen alone until it falls."
    )


def pooling_warning(assay: Assay) -> str:
    """Empty while pooling pays, and for an assay that never pools."""
    return _warning(
        assay, estimate_prevalence(assay), _break_even(limits_of(assay).limits, tuple(assay.methods))
    )


def overview(assay: Assay, days: int = USUAL_DAYS, most_cohorts: int = MOST_COHORTS) -> Overview:
    if not 1 <= days <= MOST_DAYS:
        raise Refusal(f"Choose from 1 to {MOST_DAYS} days.", field="days")
    today = timezone.localdate(clock.now())
    first, step = today - timedelta(days=days - 1), 1 if days <= MOST_DAILY else 7
    if step > 1:
        first -= timedelta(days=first.weekday())
    starts = [first + timedelta(days=offset) for offset in range(0, (today - first).days + 1, step)]
    earliest = min(first, today - timedelta(days=max(prevalence.HISTORY_DAYS, *watching.WINDOWS)))
    specimens, pools = daily.specimen_days(assay, earliest, today), daily.pool_days(assay, earliest, today)
    history = [Day((today - item.day).days, item.specimens, item.positives) for item in specimens]
    estimate, allowed = prevalence.estimate(history, assay.prevalence), limits_of(assay)
    limit = _break_even(allowed.limits, tuple(assay.methods))
    cohorts, cohort_count = _cohorts(assay, estimate, today, most_cohorts)
    return Overview(
        first_day=first,
        last_day=today,
        period_days=step,
        prevalence=_described(estimate),
        cohorts=cohorts,
        cohort_count=cohort_count,
        limit_notes=allowed.notes,
        break_even=limit,
        warning=_warning(assay, estimate, limit),
        positivity=_positivity([item for item in specimens if item.day >= first], starts),
        usage=usage(assay, starts),
        comparison=watching.comparison(specimens, pools, today),
        pool_rates=watching.pool_rates([item for item in pools if item.day >= first]),
    )


def _positivity(days: list[daily.SpecimenDay], starts: list[date]) -> list[Positivity]:
    tested: dict[date, int] = defaultdict(int)
    positive: dict[date, float] = defaultdict(float)
    for item in days:
        start = starts[bisect_right(starts, item.day) - 1]
        tested[start] += item.specimens
        positive[start] += item.positives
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
