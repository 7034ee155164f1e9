"""A mean with its standard deviation and Student's 95% interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from statistics import fmean, stdev

from labpool.pooling.roots import boundary


@dataclass(frozen=True, slots=True)
class Mean:
    value: float
    sd: float | None  # None for a single value
    interval: tuple[float, float] | None


def mean_of(values: Sequence[float]) -> Mean | None:
    if len(values) < 2:
        return Mean(values[0], None, None) if values else None
    mean, sd = fmean(values), stdev(values)
    margin = t_95(len(values) - 1) * sd / math.sqrt(len(values))
    return Mean(mean, sd, (mean - margin, mean + margin))


@cache
def t_95(freedom: int) -> float:
    """The t that 95% of Student's distribution lies within, either side of zero."""
    angle = boundary(lambda angle: _share_within(angle, freedom) <= 0.95, 0, math.pi / 2)
    return math.sqrt(freedom) * math.tan(angle)


def _share_within(angle: float, freedom: int) -> float:
    """For whole degrees of freedom it is a finite series in the angle whose tangent is t / √freedom."""
    odd, cosine = freedom % 2, math.cos(angle)
    total, term = 0.0, cosine if odd else 1.0
    for power in range(odd, freedom - 1, 2):
        total += term
        term *= cosine**2 * (power + 1) / (power + 2)
    series = math.sin(angle) * total
    return 2 / math.pi * (angle + series) if odd else series
