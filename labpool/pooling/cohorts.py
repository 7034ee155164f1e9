"""Planning a queue whose cohorts differ: which of them to batch together.

Pool size follows prevalence, so the cheapest batches are runs of cohorts in order of their prevalence.
Every way of cutting that order is tried. Small cohorts stay together, since a batch of a few saves little.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from labpool.pooling.limits import PlanError, check_prevalence, check_specimens
from labpool.pooling.options import Option

MOST_BATCHES = 5
_A_BATCH = 1.0  # tests that a further batch must save, to be worth its paperwork


@dataclass(frozen=True)
class Cohort:
    name: str
    specimens: int
    prevalence: float


@dataclass(frozen=True)
class PlannedBatch:
    cohorts: tuple[Cohort, ...]
    prevalence: float  # of its cohorts, mixed
    option: Option


@dataclass(frozen=True)
class QueuePlan:
    batches: tuple[PlannedBatch, ...]  # the lowest prevalence first
    as_one: PlannedBatch

    @property
    def expected_tests(self) -> float:
        return sum(batch.option.expected_tests for batch in self.batches)

    @property
    def saving(self) -> float:
        """The share of one batch's tests."""
        return 1 - self.expected_tests / self.as_one.option.expected_tests


def plan_queue(cohorts: Sequence[Cohort], choose: Callable[[Sequence[Cohort], float], Option]) -> QueuePlan:
    """`choose` gives the design for one batch of these cohorts at this prevalence."""
    if not cohorts:
        raise PlanError("specimens", "No specimens are waiting to be pooled.")
    for cohort in cohorts:
        check_prevalence(cohort.prevalence)
        check_specimens(cohort.specimens)
    bands = _bands(cohorts)

    def batch(start: int, end: int) -> PlannedBatch:
        together = tuple(cohort for band in bands[start:end] for cohort in band)
        return PlannedBatch(together, _prevalence(together), choose(together, _prevalence(together)))

    def cost(batches: tuple[PlannedBatch, ...]) -> float:
        return sum(planned.option.expected_tests + _A_BATCH for planned in batches)

    best: list[tuple[PlannedBatch, ...]] = [()]  # for the first so many bands
    for end in range(1, len(bands) + 1):
        ways = [(*best[start], batch(start, end)) for start in range(end)]
        best.append(min(ways, key=cost))
    return QueuePlan(best[-1], ways[0][0])


def _prevalence(cohorts: Sequence[Cohort]) -> float:
    positives = sum(cohort.specimens * cohort.prevalence for cohort in cohorts)
    return min(positives / sum(cohort.specimens for cohort in cohorts), 1.0)


def _bands(cohorts: Sequence[Cohort]) -> list[list[Cohort]]:
    """Neighbours are joined, those that lose least by it first, until there are few enough to try."""
    alike: dict[float, list[Cohort]] = {}
    for cohort in sorted(cohorts, key=lambda cohort: cohort.prevalence):
        alike.setdefault(cohort.prevalence, []).append(cohort)
    bands = list(alike.values())
    totals = [
        (sum(c.specimens for c in band), sum(c.specimens * c.prevalence for c in band)) for band in bands
    ]

    def loss(at: int) -> float:
        # Tests grow about as the root of the prevalence.
        (low, few), (high, many) = totals[at : at + 2]
        return math.sqrt((low + high) * (few + many)) - math.sqrt(low * few) - math.sqrt(high * many)

    while len(bands) > MOST_BATCHES:
        at = min(range(len(bands) - 1), key=loss)
        bands[at] += bands.pop(at + 1)
        specimens, positives = totals.pop(at + 1)
        totals[at] = (totals[at][0] + specimens, totals[at][1] + positives)
    return bands
