"""A design that is a plain list of pools: a rack's rows and columns, or a lab's own.

Specimens may be in different numbers of pools, or in none.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labpool.pooling.design import Pool
from labpool.pooling.overlaps import Ints


@dataclass(frozen=True)
class Listed:
    specimens: int
    pools: tuple[Pool, ...]

    @property
    def counts(self) -> tuple[int, ...]:
        return (len(self.pools),)

    @cached_property
    def pools_of(self) -> list[list[int]]:
        pools_of: list[list[int]] = [[] for _ in range(self.specimens)]
        for place, pool in enumerate(self.pools):
            for specimen in pool.members:
                pools_of[specimen].append(place)
        return pools_of

    @property
    def rounds(self) -> int:
        return max(map(len, self.pools_of))

    @property
    def unpooled(self) -> int:
        return self.pools_of.count([])

    def layout(self) -> Ints:
        """Of the pooled specimens only. One that is in fewer pools than others repeats its last."""
        rounds = self.rounds
        return np.array([own + own[-1:] * (rounds - len(own)) for own in self.pools_of if own]).T

    def overlaps(self) -> "Listed":
        return self

    def expected_retests(self, prevalence: float) -> float:
        """Counts the unpooled specimens' own tests too."""
        return self.specimens * (prevalence + (1 - prevalence) * self.negatives_suspected(prevalence))

    def positives_suspected(self, sensitivity: float) -> float:
        return sum(sensitivity ** len(own) for own in self.pools_of) / self.specimens

    def negatives_suspected(self, prevalence: float, sensitivity: float = 1, specificity: float = 1) -> float:
        """The same sum as `Overlaps.negatives_suspected`, term by term."""
        contrast = sensitivity + specificity - 1
        total = sum(
            count * sensitivity ** (pools - chosen) * (-contrast) ** chosen * (1 - prevalence) ** others
            for (pools, chosen, others), count in self._unions.items()
        )
        return min(max(total / self.specimens, 0.0), 1.0)

    @cached_property
    def _unions(self) -> Counter[tuple[int, int, int]]:
        """Over every subset of every specimen's pools: (its pools, those chosen, the others in them)."""
        firsts = [min(pool.members) for pool in self.pools]
        # Bits count from a pool's first member, which keeps the masks short in a large batch.
        masks = [
            sum(1 << (s - first) for s in pool.members)
            for pool, first in zip(self.pools, firsts, strict=True)
        ]
        found: Counter[tuple[int, int, int]] = Counter()
        for own in self.pools_of:
            start, unions = min((firsts[pool] for pool in own), default=0), [0]
            for pool in own:
                mask = masks[pool] << (firsts[pool] - start)
                unions += [union | mask for union in unions]
            found.update(
                (len(own), subset.bit_count(), max(union.bit_count() - 1, 0))
                for subset, union in enumerate(unions)
            )
        return found
