"""The exact cost of a real design, from how its pools overlap.

A negative specimen is retested with probability Σ over the subsets S of its pools of
(−1)^|S| q^(other specimens in the union of S). For pools of a and b that share m specimens, that is
1 − q^(a−1) − q^(b−1) + q^(a+b−m−1).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Overlaps:
    """For each subset of a specimen's pools (a bit mask), how many others are in all of them.

    A subset that no two specimens share may be left out.
    """

    specimens: int
    rounds: int
    companions: dict[int, Ints]

    def expected_retests(self, prevalence: float) -> float:
        return self.specimens * (prevalence + (1 - prevalence) * self.negatives_suspected(prevalence))

    def negatives_suspected(self, prevalence: float, sensitivity: float = 1, specificity: float = 1) -> float:
        """The share of negative specimens whose pools are all flagged, by pool tests this accurate."""
        # Looking up is much faster than raising to a power.
        all_negative = (1.0 - prevalence) ** np.arange(self.specimens, dtype=np.float64)
        # A pool is flagged with chance `sensitivity`, less `contrast` if it holds no positive.
        contrast = sensitivity + specificity - 1
        if all(subset.bit_count() == 1 for subset in self.companions):
            # No two specimens meet twice, so a specimen's pools are flagged independently.
            suspected = np.ones(self.specimens)
            for bit in range(self.rounds):
                suspected *= sensitivity - contrast * all_negative[self.companions.get(1 << bit, 0)]
            return max(float(suspected.mean()), 0.0)
        share = sum(
            sensitivity ** (self.rounds - subset.bit_count())
            * (-contrast) ** subset.bit_count()
            * (float(all_negative.take(others).sum()) / self.specimens)
            for subset, others in enumerate(self._unions())
        )
        return min(max(share, 0.0), 1.0)

    def _unions(self) -> NDArray[np.int32]:
        unions = np.zeros((1 << self.rounds, self.specimens), dtype=np.int32)
        for subset, companions in self.companions.items():
            unions[subset] = companions if subset.bit_count() % 2 else -companions
        sum_over_subsets(unions)
        return unions


def two_pool_overlaps(layout: Ints) -> Overlaps:
    first, second = layout
    sizes = np.bincount(layout.ravel())
    _, pair, sharing = np.unique(first * len(sizes) + second, return_inverse=True, return_counts=True)
    return Overlaps(len(first), 2, {0b01: sizes[first] - 1, 0b10: sizes[second] - 1, 0b11: sharing[pair] - 1})


def sum_over_subsets(rows: NDArray[Any]) -> None:
    """Replace each row by the sum of the rows whose numbers, as bit masks, are subsets of its own."""
    for bit in range(len(rows).bit_length() - 1):
        halves = rows.reshape(-1, 2, 1 << bit, rows.shape[1])
        halves[:, 1] += halves[:, 0]
