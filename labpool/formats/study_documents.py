"""What a validation study's printouts take. Its page shows the same."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

Point = tuple[float, float]
Facts = Sequence[tuple[str, str]]
_STEP = 5


@dataclass(frozen=True, slots=True)
class Plot:
    x_title: str
    y_title: str
    points: Sequence[Point]
    misses: Sequence[tuple[float, float | None]]  # drawn hollow; with no y, along the top
    level: float
    fitted: tuple[float, float] | None  # slope and intercept
    expected: tuple[float, float]

    @property
    def span(self) -> tuple[int, int]:
        """Whole steps that hold every point, with room above the level for the misses."""
        values = [value for point in (*self.points, *self.misses) for value in point if value is not None]
        low = min([*values, self.level - _STEP])
        return _STEP * math.floor(low / _STEP), _STEP * math.ceil(max([*values, self.level + 2]) / _STEP)

    @property
    def ticks(self) -> range:
        low, high = self.span
        return range(low, high + 1, _STEP * math.ceil((high - low) / 50))

    def ends(self, slope: float, intercept: float) -> list[Point]:
        """Of the part of a line that lies within the plot. Empty if none does."""
        low, high = self.span
        if slope:
            first, last = sorted((y - intercept) / slope for y in (low, high))
        else:
            first, last = (low, high) if low <= intercept <= high else (high, low)
        first, last = max(first, low), min(last, high)
        return [(x, intercept + slope * x) for x in (first, last) if first < last]


@dataclass(frozen=True, slots=True)
class Filling:
    """What goes into one well of a study."""

    plate: str
    well: str
    label: str
    source: str  # a positive's barcode or a control's name; empty for an all-negative pool
    volume: float  # µL from each tube
    negatives: int


@dataclass(frozen=True, slots=True)
class Grid:
    heads: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, slots=True)
class SizePart:
    title: str
    verdict: str
    reasons: Sequence[str]
    figures: Facts
    plot: Plot


@dataclass(frozen=True, slots=True)
class StudyReport:
    title: str
    stamp: str
    conclusion: str
    facts: Facts
    summary: Grid
    sizes: Sequence[SizePart]
    decision: Sequence[str]
    method: Sequence[str]
    runs: Grid
    measurements: Grid
    left_out: Sequence[str]
