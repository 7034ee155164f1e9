"""The Passing–Bablok line (1983), for two measurements that both have errors, and some outliers.

Its slope is the median of the slopes between all pairs of points, moved up one place for each slope below −1,
which makes it the same line whichever measurement is called x.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

Interval = tuple[float, float]
LEAST_POINTS = 3
_Z_95 = NormalDist().inv_cdf(0.975)
_DECIMALS = 9  # 30.2 − 30.1 must equal 20.2 − 20.1, or a slope of −1 would go unnoticed


@dataclass(frozen=True, slots=True)
class Line:
    slope: float
    intercept: float
    slope_interval: Interval | None  # 95%; None where the points are too few
    intercept_interval: Interval | None

    def at(self, x: float) -> float:
        return self.intercept + self.slope * x


def passing_bablok(points: Sequence[tuple[float, float]]) -> Line | None:
    """None where the points fix no line: too few, one above another, or falling steeply."""
    count = len(points)
    if count < LEAST_POINTS:
        return None
    x, y = np.array(points, dtype=np.float64).T
    slopes = _pairwise_slopes(x, y)
    offset = int(np.count_nonzero(slopes < -1))

    def ranked(*ranks: int) -> list[float]:
        """The slopes at these ranks from 1, or nothing unless all exist and are finite."""
        found = [float(slopes[rank + offset - 1]) for rank in ranks if 1 <= rank <= len(slopes) - offset]
        return found if len(found) == len(ranks) and all(map(math.isfinite, found)) else []

    def intercept(slope: float) -> float:
        return float(np.median(y - slope * x))

    if not (middle := ranked((len(slopes) + 1) // 2, len(slopes) // 2 + 1)):
        return None
    slope = sum(middle) / 2
    width = _Z_95 * math.sqrt(count * (count - 1) * (2 * count + 5) / 18)
    rank = round((len(slopes) - width) / 2)
    if not (ends := ranked(rank, len(slopes) - rank + 1)):
        return Line(slope, intercept(slope), None, None)
    return Line(slope, intercept(slope), (ends[0], ends[1]), (intercept(ends[1]), intercept(ends[0])))


def _pairwise_slopes(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
    """In order. Equal points and slopes of exactly −1 are left out, as the method prescribes."""
    first, second = np.triu_indices(len(x), 1)
    run, rise = (np.round(values[second] - values[first], _DECIMALS) for values in (x, y))
    kept = rise != -run
    run, rise = run[kept], rise[kept]
    # An upright pair has the same effect on the shifted median at either end of the order.
    return np.sort(np.divide(rise, run, out=np.full(len(run), np.inf), where=run != 0))
