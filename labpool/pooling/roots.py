"""Bisection."""

from collections.abc import Callable

_STEPS = 60  # more than a float has bits


def boundary(holds: Callable[[float], bool], inside: float, outside: float) -> float:
    """The last point at which `holds` is true on the way from `inside` to `outside`. Neither is tried."""
    for _ in range(_STEPS):
        middle = (inside + outside) / 2
        if middle in (inside, outside):
            break
        if holds(middle):
            inside = middle
        else:
            outside = middle
    return inside
