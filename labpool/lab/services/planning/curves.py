"""The paper's four figures as numbers: s₁, s₂, their costs, and the saving of double over single."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from labpool.pooling.cost import optimum
from labpool.pooling.limits import Limits

USUAL_SPAN = (0.001, 0.4)
WIDEST_SPAN = (0.0001, 1.0)
POINTS = 160


@dataclass(frozen=True, slots=True)
class CurvePoint:
    """Where a method does not pay, its pool size is 1 and it costs one test a specimen."""

    prevalence: float
    single_pool_size: int
    double_pool_size: int
    single_tests_per_specimen: float
    double_tests_per_specimen: float
    saving_of_double: float


def point(prevalence: float, max_pool_size: int | None = None) -> CurvePoint:
    single, double = (optimum(prevalence, rounds, Limits(max_pool_size)) for rounds in (1, 2))
    costs = single.tests_per_specimen, double.tests_per_specimen
    return CurvePoint(prevalence, single.pool_size, double.pool_size, *costs, 1 - costs[1] / costs[0])


def span_around(prevalence: float | None) -> tuple[float, float]:
    """The usual span, widened on the side where this prevalence lies beyond it."""
    low, high = USUAL_SPAN
    if prevalence is None:
        return low, high
    return WIDEST_SPAN[0] if prevalence < low else low, WIDEST_SPAN[1] if prevalence > high else high


@lru_cache(maxsize=64)
def curves(span: tuple[float, float], max_pool_size: int | None) -> tuple[CurvePoint, ...]:
    return tuple(point(float(f"{share:.4g}"), max_pool_size) for share in np.geomspace(*span, POINTS))
