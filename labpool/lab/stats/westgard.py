"""Westgard's rules over one control's Ct values, in the order of their runs.

The mean and standard deviation come from the first values in control, and then stay as they are: limits that
followed the control would follow its drift too. A value is judged only by those before it.
"""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from statistics import fmean
from typing import NamedTuple

LEAST_BASELINE = 10
FULL_BASELINE = 20
LEAST_SD = 0.2  # cycles; a few alike values would otherwise make every later one an outlier
JUMP = 3.0  # cycles, nearly tenfold: out of the ordinary before any deviation is known
LONGEST_RULE = 10


class Rule(StrEnum):
    JUMP = "jump"
    ONE_3S = "1-3s"
    TWO_2S = "2-2s"
    RANGE_4S = "R-4s"
    FOUR_1S = "4-1s"
    TEN_X = "10-x"
    ONE_2S = "1-2s"

    @property
    def described(self) -> str:
        return _MEANINGS[self] if self == Rule.JUMP else f"{_MEANINGS[self]} (Westgard {self})"


_MEANINGS = {
    Rule.JUMP: f"more than {JUMP:g} cycles from the earlier values",
    Rule.ONE_3S: "more than 3 SD from the mean",
    Rule.TWO_2S: "the second in a row beyond 2 SD on one side",
    Rule.RANGE_4S: "beyond 2 SD, straight after one beyond 2 SD on the other side",
    Rule.FOUR_1S: "the fourth in a row beyond 1 SD on one side",
    Rule.TEN_X: "the tenth in a row on one side of the mean",
    Rule.ONE_2S: "more than 2 SD from the mean, which one value in 20 is by chance",
}
# How many in a row, beyond how many standard deviations on one side.
_STREAKS = {Rule.ONE_3S: (1, 3), Rule.TWO_2S: (2, 2), Rule.FOUR_1S: (4, 1), Rule.TEN_X: (LONGEST_RULE, 0)}


@dataclass(frozen=True, slots=True)
class Baseline:
    mean: float
    sd: float
    count: int

    @property
    def is_usable(self) -> bool:
        return self.count >= LEAST_BASELINE

    def deviations(self, ct: float) -> float:
        return round((ct - self.mean) / self.sd, 9)


class Judged(NamedTuple):
    ct: float
    baseline: Baseline | None  # that it was judged by
    broken: tuple[Rule, ...]


def judge(
    values: Sequence[tuple[float, bool]], *, only: Container[int] | None = None
) -> tuple[list[Judged], Baseline | None]:
    """Each value is a Ct and whether its run passed. Also gives the baseline for the next one.

    With `only`, the values at other places may be left unjudged, which is quicker in a long series.
    """
    judged: list[Judged] = []
    usual: list[float] = []
    baseline = None
    for place, (ct, passed) in enumerate(values):
        if len(usual) == FULL_BASELINE and only is not None and place not in only:
            judged.append(Judged(ct, baseline, ()))
            continue
        recent = [*(item.ct for item in judged[1 - LONGEST_RULE :]), ct]
        broken = tuple(_broken(recent, baseline)) if baseline else ()
        judged.append(Judged(ct, baseline, broken))
        if passed and len(usual) < FULL_BASELINE and set(broken) <= {Rule.ONE_2S}:
            usual.append(ct)
            baseline = _baseline(usual)
    return judged, baseline


def _baseline(cts: Sequence[float]) -> Baseline:
    """`statistics.stdev` works in exact fractions, which would be most of the time that judging takes."""
    mean = fmean(cts)
    variance = math.fsum((ct - mean) ** 2 for ct in cts) / max(len(cts) - 1, 1)
    return Baseline(mean, max(math.sqrt(variance), LEAST_SD), len(cts))


def _broken(recent: Sequence[float], baseline: Baseline) -> Iterator[Rule]:
    if not baseline.is_usable:
        if abs(recent[-1] - baseline.mean) > JUMP:
            yield Rule.JUMP
        return
    side = 1 if recent[-1] > baseline.mean else -1
    away = [side * baseline.deviations(ct) for ct in recent]
    rules = [rule for rule, (length, limit) in _STREAKS.items() if min(away[-length:]) > limit]
    if away[-1] > 2 and away[-2] < -2:
        rules.append(Rule.RANGE_4S)
    yield from rules or ([Rule.ONE_2S] if away[-1] > 2 else [])
