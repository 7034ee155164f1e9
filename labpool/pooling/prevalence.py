"""Prevalence: from a lab's recent days, and from pool results alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from labpool.pooling.limits import PlanError, check_prevalence
from labpool.pooling.roots import boundary

HISTORY_DAYS = 90

_Z_95 = 1.959963984540054
_RECENT_HALF_LIFE = 2.0  # days; a wave can double in less than a week
_BACKGROUND_HALF_LIFE = 14.0
_BACKGROUND_POSITIVES = 5.0  # the most that the older days may count for
_STARTING_SPECIMENS = 100.0  # what the assay's starting figure counts for
_ASSAY_SPECIMENS = 200.0  # what the assay's estimate counts for in a cohort's
_LEAST_PRIOR = 0.001  # so that a starting figure of 0 or 1 is not taken for certainty


@dataclass(frozen=True)
class Day:
    """Give whole batches: negatives finish first, so finished specimens alone would count too few."""

    age: float  # days ago
    specimens: float
    positives: float

    def __post_init__(self) -> None:
        if not (math.isfinite(self.age) and 0 <= self.positives <= self.specimens < math.inf):
            raise PlanError("history", "A day's positives must be from 0 to its number of specimens.")


@dataclass(frozen=True)
class Estimate:
    """A prevalence, its 95% interval, and the unweighted counts that it rests on."""

    value: float
    lower: float
    upper: float
    specimens: int
    positives: int
    days: int


@dataclass(frozen=True)
class PooledEstimate:
    value: float
    lower: float
    upper: float


def estimate(history: Iterable[Day], starting: float) -> Estimate:
    return _estimate(history, starting, _STARTING_SPECIMENS)


def cohort_estimate(history: Iterable[Day], assay_estimate: Estimate) -> Estimate:
    return _estimate(history, assay_estimate.value, _ASSAY_SPECIMENS)


def binomial_interval(positives: float, specimens: float) -> tuple[float, float]:
    """Wilson's 95% interval, which stays sensible with few positives or none."""
    if not 0 <= positives <= specimens < math.inf:
        raise PlanError("positives", "The positives must be from 0 to the number of specimens.")
    if not specimens:
        return 0.0, 1.0
    centre = positives + _Z_95**2 / 2
    spread = _Z_95 * math.sqrt(positives * (1 - positives / specimens) + _Z_95**2 / 4)
    total = specimens + _Z_95**2
    lower = max((centre - spread) / total, 0.0) if positives else 0.0
    return lower, min((centre + spread) / total, 1.0) if positives < specimens else 1.0


def pooled_estimate(groups: Iterable[tuple[int, int, int]]) -> PooledEstimate:
    """The maximum-likelihood prevalence and its 95% likelihood-ratio interval.

    A group is (pool size, pools, positive pools). The pools must not overlap: give one round only.
    """
    listed = list(groups)
    if not all(1 <= size < math.inf and 0 <= hits <= pools < math.inf for size, pools, hits in listed):
        raise PlanError("pools", "A pool needs a specimen, and positive pools cannot outnumber all pools.")
    cleared = sum(size * (pools - hits) for size, pools, hits in listed)
    flagged = [(size, hits) for size, _, hits in listed if hits]

    def log_likelihood(prevalence: float) -> float:
        log_q = math.log1p(-prevalence)
        return cleared * log_q + sum(hits * math.log(-math.expm1(size * log_q)) for size, hits in flagged)

    def is_rising(prevalence: float) -> bool:
        log_q = math.log1p(-prevalence)
        odds_clean = (math.exp(size * log_q) / -math.expm1(size * log_q) for size, _ in flagged)
        return (
            sum(size * hits * odds for (size, hits), odds in zip(flagged, odds_clean, strict=True)) > cleared
        )

    if flagged and cleared:
        value = boundary(is_rising, 0.0, 1.0)
        peak = log_likelihood(value)
    else:
        value, peak = float(bool(flagged)), 0.0

    def is_plausible(prevalence: float) -> bool:
        return log_likelihood(prevalence) >= peak - _Z_95**2 / 2

    lower = boundary(is_plausible, value, 0.0) if flagged else 0.0
    return PooledEstimate(value, lower, boundary(is_plausible, value, 1.0) if cleared else 1.0)


def _estimate(history: Iterable[Day], prior: float, prior_specimens: float) -> Estimate:
    """The last few days, steadied by a background of the older days and the prior.

    The background counts for a few positives at most. So a busy lab follows a wave within days,
    while a quiet one, or one back from a break, keeps what its earlier weeks showed.
    """
    check_prevalence(prior)
    days = [day for day in history if day.specimens and day.age <= HISTORY_DAYS]
    if not days:
        return Estimate(prior, *binomial_interval(prior * prior_specimens, prior_specimens), 0, 0, 0)
    recent_specimens, recent_positives = _weighted(days, _RECENT_HALF_LIFE)
    all_specimens, all_positives = _weighted(days, _BACKGROUND_HALF_LIFE)
    prior_positives = prior_specimens * min(max(prior, _LEAST_PRIOR), 1 - _LEAST_PRIOR)
    # Only the weight that a day has lost as a recent one goes to the background: none counts twice.
    older_specimens = all_specimens - recent_specimens + prior_specimens
    older_positives = all_positives - recent_positives + prior_positives
    specimens_a_positive = (all_specimens + prior_specimens) / (all_positives + prior_positives)
    background = min(max(_BACKGROUND_POSITIVES * specimens_a_positive, prior_specimens), older_specimens)
    specimens = recent_specimens + background
    positives = recent_positives + background * older_positives / older_specimens
    return Estimate(
        positives / specimens,
        *binomial_interval(positives, specimens),
        specimens=round(sum(day.specimens for day in days)),
        positives=round(sum(day.positives for day in days)),
        days=len({math.floor(day.age) for day in days}),
    )


def _weighted(days: list[Day], half_life: float) -> tuple[float, float]:
    weights = [(0.5 ** (max(day.age, 0) / half_life), day) for day in days]
    return (
        sum(weight * day.specimens for weight, day in weights),
        sum(weight * day.positives for weight, day in weights),
    )
