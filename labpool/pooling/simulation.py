"""Many batches at once, for the figures that have no closed form.

An array has a row for each specimen or pool and a column for each batch. Calls are only positive or
negative here, which reduces the decoder's rules to a few array operations.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from labpool.pooling.decoding import Clearing
from labpool.pooling.overlaps import Floats, Ints

Flags = NDArray[np.bool_]

_SPECIMENS_AT_ONCE = 500_000  # bounds the memory, however many batches are asked for


class Batches:
    """Batches that share one layout."""

    def __init__(self, layout: Ints) -> None:
        self.layout = layout
        self.specimens: int = layout.shape[1]
        self.distinct: Flags = np.diff(layout, axis=0, prepend=-1) != 0  # a repeated pool is only padding
        self.sizes = np.bincount(layout[self.distinct])
        self._members = np.nonzero(self.distinct)[1][np.argsort(layout[self.distinct], kind="stable")]
        self._starts = np.cumsum(self.sizes) - self.sizes

    def pools_holding(self, marked: Flags) -> Flags:
        packed = np.bitwise_or.reduceat(np.packbits(marked, axis=1)[self._members], self._starts)
        return np.unpackbits(packed, axis=1, count=marked.shape[1]).view(np.bool_)

    def pool_means(self, amounts: Floats) -> Floats:
        means: Floats = np.add.reduceat(amounts[self._members], self._starts) / self.sizes[:, None]
        return means

    def retested(self, flagged: Flags, positive_alone: Flags, clearing: Clearing) -> Flags:
        """Who is ever retested, when the lab works through each retest list before it takes the next.

        `positive_alone` is the call that a specimen would get if it were tested.
        """
        suspects: Flags = np.logical_and.reduce(flagged[self.layout])
        if clearing == Clearing.PAPER:
            return suspects
        first_list = suspects | self._members_of(flagged & ~self.pools_holding(suspects))
        unexplained = flagged & ~self.pools_holding(first_list & positive_alone)
        return first_list | self._members_of(unexplained)

    def draw_positives(
        self, prevalence: float, batches: int, random: np.random.Generator, *, plant: bool
    ) -> Iterator[Flags]:
        """Who is positive, some batches at a time. `plant` makes one specimen of each batch positive.

        A planted batch is a batch as a positive specimen finds it. The mean share of its positives that
        are found is therefore the sensitivity, even at a prevalence where most batches hold none.
        """
        at_once = max(_SPECIMENS_AT_ONCE // self.specimens, 1)
        for done in range(0, batches, at_once):
            count = min(at_once, batches - done)
            positive = random.random((self.specimens, count)) < prevalence
            if plant:
                positive[random.integers(self.specimens, size=count), np.arange(count)] = True
            yield positive

    def _members_of(self, pools: Flags) -> Flags:
        members: Flags = np.logical_or.reduce(pools[self.layout])
        return members


def sum_of_shares(marked: Flags, positive: Flags) -> float:
    """The share of a planted batch's positives that are marked, summed over the batches."""
    return float(((marked & positive).sum(axis=0) / positive.sum(axis=0)).sum())


def default_batches(specimens: int) -> int:
    """About half a million specimens: a standard error of a few tenths of a percent, at a page's speed."""
    return min(max(_SPECIMENS_AT_ONCE // specimens, 1), 20_000)
