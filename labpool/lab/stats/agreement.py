"""What a validation study shows of one pool size, and whether it is enough to tell."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from itertools import count

from labpool.formats.study_table import Pair
from labpool.lab.stats.means import Mean, mean_of
from labpool.lab.stats.regression import Line, passing_bablok
from labpool.pooling.prevalence import binomial_interval
from labpool.wording import counted

LEAST_AGREEMENT = 0.85
WEAK_MARGIN = 3  # cycles
WEAK_SHARE = 0.25  # of the positives needed
_ROUNDING = 1e-9


class Conclusion(StrEnum):
    SUPPORTED = "supported"
    TOO_SMALL = "too_small"
    IN_DOUBT = "in_doubt"
    FALLS_SHORT = "falls_short"

    @property
    def words(self) -> str:
        return "Too small to tell" if self == Conclusion.TOO_SMALL else self.replace("_", " ").capitalize()


@cache
def positives_needed(missed: int = 0) -> int:
    """The fewest with which the whole 95% interval can lie above the least agreement."""
    return next(n for n in count(missed + 1) if binomial_interval(n - missed, n)[0] >= LEAST_AGREEMENT)


def weak_needed() -> int:
    return math.ceil(WEAK_SHARE * positives_needed())


def weak_from(pool_size: int, cutoff: float) -> float:
    """The Ct alone from which dilution brings a positive near the pools' cut-off. Only these test a size."""
    return round(cutoff - WEAK_MARGIN - math.log2(pool_size), 1)


@dataclass(frozen=True, slots=True)
class SizeResult:
    pool_size: int
    cutoff: float
    pairs: Sequence[Pair]  # of the positives
    points: Sequence[tuple[float, float]]  # Ct alone and pooled, of those that were found
    shift: Mean | None
    line: Line | None
    negative_pools: int
    false_pools: int  # the all-negative pools that came up
    history: Sequence[float]  # the Ct values of the lab's own positives

    @property
    def positives(self) -> int:
        return len(self.pairs)

    @property
    def found(self) -> int:
        return len(self.points)

    @property
    def agreement(self) -> float | None:
        return self.found / self.positives if self.pairs else None

    @property
    def interval(self) -> tuple[float, float]:
        return binomial_interval(self.found, self.positives)

    @property
    def expected_shift(self) -> float:
        return math.log2(self.pool_size)

    @property
    def weak_from(self) -> float:
        return weak_from(self.pool_size, self.cutoff)

    @property
    def weak(self) -> int:
        return sum((pair.individual_ct or 0) >= self.weak_from for pair in self.pairs)

    @property
    def weak_found(self) -> int:
        return sum(alone >= self.weak_from for alone, _ in self.points)

    @property
    def missed(self) -> float | None:
        """The share of the lab's own positives that the mean shift would carry past the cut-off."""
        return self._share_late([ct + self.shift.value for ct in self.history]) if self.shift else None

    @property
    def missed_by_line(self) -> float | None:
        return self._share_late([self.line.at(ct) for ct in self.history]) if self.line else None

    def _share_late(self, pooled: Sequence[float]) -> float | None:
        return sum(ct > self.cutoff + _ROUNDING for ct in pooled) / len(pooled) if pooled else None

    @property
    def verdict(self) -> Conclusion:
        return next((verdict for verdict, _ in self._objections()), Conclusion.SUPPORTED)

    @property
    def reasons(self) -> list[str]:
        return [sentence for _, sentence in self._objections()] or [
            f"Agreement is at least {LEAST_AGREEMENT:.0%} with 95% confidence, "
            f"in a study with {counted(self.weak, 'weak positive')}."
        ]

    def _objections(self) -> Iterator[tuple[Conclusion, str]]:
        """The gravest first."""
        least = f"{LEAST_AGREEMENT:.0%}"
        is_short = self.agreement is not None and self.agreement < LEAST_AGREEMENT
        if is_short:
            yield Conclusion.FALLS_SHORT, f"The pools found {self.found} of {self.positives}, under {least}."
        if (missed := self.missed or 0) > 1 - LEAST_AGREEMENT + _ROUNDING:
            yield Conclusion.FALLS_SHORT, f"This shift would lose {missed:.1%} of the lab's own positives."
        if self.false_pools:
            yield (
                Conclusion.IN_DOUBT,
                f"{self.false_pools} of {counted(self.negative_pools, 'all-negative pool')} came up. "
                "Contamination would also make a missed positive look found.",
            )
        if not is_short and self.interval[0] < LEAST_AGREEMENT:
            lost = self.positives - self.found
            yield (
                Conclusion.TOO_SMALL,
                f"With {counted(self.positives, 'positive')}, agreement could be as low as "
                f"{self.interval[0]:.1%}. Showing {least} with {lost or 'none'} missed takes "
                f"{positives_needed(lost)}.",
            )
        if self.weak < weak_needed():
            yield (
                Conclusion.TOO_SMALL,
                f"The study has {counted(self.weak, 'weak positive')} (Ct {self.weak_from:g} or later) and "
                f"needs {weak_needed()}. Strong positives are found in any pool.",
            )


def is_found(pair: Pair, cutoff: float) -> bool:
    return pair.pooled_ct is not None and pair.pooled_ct <= cutoff


def analyse(pairs: Sequence[Pair], pool_size: int, cutoff: float, history: Sequence[float]) -> SizeResult:
    own = [pair for pair in pairs if pair.pool_size == pool_size and not pair.left_out]
    positives = [pair for pair in own if pair.individual_ct is not None]
    negatives = [pair for pair in own if pair.individual_ct is None]
    points = [(pair.individual_ct or 0, pair.pooled_ct or 0) for pair in positives if is_found(pair, cutoff)]
    return SizeResult(
        pool_size=pool_size,
        cutoff=cutoff,
        pairs=positives,
        points=points,
        shift=mean_of([pooled - alone for alone, pooled in points]),
        line=passing_bablok(points),
        negative_pools=len(negatives),
        false_pools=sum(is_found(pair, cutoff) for pair in negatives),
        history=history,
    )
