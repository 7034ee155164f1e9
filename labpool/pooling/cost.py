"""Broder and Kumar's cost of pooling an endless batch, and the pool sizes that minimise it.

With q = 1 − p, k rounds of pools of s cost k/s + p + q(1 − q^(s−1))^k tests a specimen.
At p = 0.01112 two rounds of 23 cost 0.145.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from labpool.pooling.limits import MAX_ROUNDS, NO_LIMITS, Limits, check_prevalence, check_whole
from labpool.pooling.roots import boundary


@dataclass(frozen=True)
class Optimum:
    """Where pooling does not pay, the pool size is 1 and the cost is that of testing alone."""

    rounds: int
    pool_size: int
    tests_per_specimen: float


def tests_per_specimen(prevalence: float, pool_size: float, rounds: int) -> float:
    check_prevalence(prevalence)
    check_whole(rounds, "rounds", "The number of rounds")
    check_whole(int(pool_size) if math.isfinite(pool_size) else 0, "pool_size", "The pool size")
    return float(_costs(prevalence, np.array([float(pool_size)]), rounds)[0])


def optimum(prevalence: float, rounds: int, limits: Limits = NO_LIMITS) -> Optimum:
    size = cheapest_size(prevalence, rounds, limits)
    if size is not None and (cost := tests_per_specimen(prevalence, size, rounds)) < 1:
        return Optimum(rounds, size, cost)
    return Optimum(rounds, 1, 1.0)


def best_pool_size(prevalence: float, rounds: int, max_pool_size: int | None = None) -> int:
    """The paper's s₁, s₂ and so on as a whole size, or 1 where pooling does not pay."""
    return optimum(prevalence, rounds, Limits(max_pool_size)).pool_size


def saving_of_double(prevalence: float, limits: Limits = NO_LIMITS) -> float:
    """The share of single pooling's tests that double pooling saves; negative where it loses."""
    single, double = (optimum(prevalence, rounds, limits).tests_per_specimen for rounds in (1, 2))
    return 1 - double / single


def cheapest_size(prevalence: float, rounds: int, limits: Limits) -> int | None:
    """The best size of 2 or more, whether it pays or not. None if the limits leave no such size."""
    check_prevalence(prevalence)
    check_whole(rounds, "rounds", "The number of rounds")
    least = max(2, limits.min_pool_size)
    most = min(limits.largest_pool, max(least, largest_useful_size(prevalence)))
    if least > most:
        return None
    sizes = np.arange(least, most + 1, dtype=np.float64)
    return int(sizes[np.argmin(_costs(prevalence, sizes, rounds))])


def largest_useful_size(prevalence: float) -> int:
    """A pool that expects over two positives is all but sure to be flagged, and tells us nothing.

    Past that the cost falls again towards 1 from above, which would lead a search to one huge pool.
    """
    return max(4, math.ceil(2 / max(prevalence, 1e-9)))


def single_size_by_lambert(prevalence: float) -> float | None:
    """The paper's s₁ as a real number. None where the cost has no minimum."""
    check_prevalence(prevalence)
    if not 0 < prevalence < 1:
        return None
    log_q = math.log1p(-prevalence)
    argument = -math.sqrt(-log_q) / 2
    return 2 * _lambert_w(argument) / log_q if argument > -1 / math.e else None


def double_size_by_derivative(prevalence: float) -> float | None:
    """The paper's s₂ as a real number: the first zero of the cost's slope. None where it has none."""
    check_prevalence(prevalence)
    if not 0 < prevalence < 1:
        return None
    log_q = math.log1p(-prevalence)

    def is_falling(size: float) -> bool:
        return math.exp(size * log_q) * math.expm1((size - 1) * log_q) * log_q * size * size < 1

    # The cost rises over one stretch only, so any rising size brackets the minimum.
    size = 1.0
    while is_falling(size):
        if size > -4 / log_q:
            return None
        size *= 1.02
    return boundary(is_falling, size / 1.02, size)


def break_even_prevalence(limits: Limits = NO_LIMITS, rounds: Iterable[int] = (1, 2)) -> float:
    """The prevalence above which none of these numbers of rounds saves a test. 0 if none ever does."""
    allowed = [count for count in rounds if 1 <= count <= MAX_ROUNDS and limits.allows_rounds(count)]

    def pays(prevalence: float) -> bool:
        return any(optimum(prevalence, count, limits).pool_size > 1 for count in allowed)

    return boundary(pays, 0.0, 1.0)


def _costs(prevalence: float, sizes: NDArray[np.float64], rounds: int) -> NDArray[np.float64]:
    q = 1.0 - prevalence
    return rounds / sizes + prevalence + q * (1 - q ** (sizes - 1)) ** rounds


def _lambert_w(x: float) -> float:
    """The w between −1 and 0 for which w·eʷ = x, given x between −1/e and 0."""
    # There w lies between e·x and x, a bracket that keeps the relative precision for the tiniest x.
    return boundary(lambda w: w * math.exp(w) > x, x, math.e * x)
