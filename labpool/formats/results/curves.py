"""Whether a curve that has no Cq rose all the same. This only casts doubt: it never gives a Cq."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from statistics import median

_SETTLING_CYCLES = 3
_TIMES_THE_NOISE = 8
_SHARE_OF_A_POSITIVE = 0.1
_SHARE_OF_THE_BASELINE = 0.1

Curve = Sequence[float]  # fluorescence by cycle, raw or with its baseline taken off


def rise(curve: Curve) -> float:
    """The greatest climb, beyond the steady drift of the first half."""
    steps = [after - before for before, after in pairwise(_settled(curve))]
    drift = max(median(steps[: len(steps) // 2]), 0) if len(steps) > 10 else 0
    return max(accumulate(steps, lambda climb, step: max(climb + step - drift, 0), initial=0.0))


def has_amplified(curve: Curve, positive_rises: Sequence[float]) -> bool:
    """`positive_rises` are those of the same target's curves that do have a Cq."""
    if not all(map(math.isfinite, curve)):
        return True  # nothing shows that it is flat
    settled = _settled(curve)
    bends = [abs(a - 2 * b + c) for a, b, c in zip(settled, settled[1:], settled[2:], strict=False)]
    noise = median(bends) if len(bends) > 10 else 0
    if usual := [each for each in positive_rises if each > 0]:
        least = _SHARE_OF_A_POSITIVE * median(usual)
    else:
        least = _SHARE_OF_THE_BASELINE * abs(settled[0])
    return rise(curve) > max(least, _TIMES_THE_NOISE * noise)


def _settled(curve: Curve) -> Curve:
    return curve[_SETTLING_CYCLES:] if len(curve) > 5 * _SETTLING_CYCLES else curve
