"""The cycles that pooling adds at any size, from those that a study measured at some."""

import math
from collections.abc import Mapping

import numpy as np


def extra_cycles(pool_size: int, measured: Mapping[int, float]) -> float:
    """log₂ of the size, corrected by what was measured: in proportion between two sizes that were tried,
    and beyond the largest as at the largest."""
    sizes = sorted(measured)
    doublings = [math.log2(size) for size in (1, *sizes)]
    corrections = [0, *(measured[size] - math.log2(size) for size in sizes)]
    return math.log2(pool_size) + float(np.interp(math.log2(pool_size), doublings, corrections))
