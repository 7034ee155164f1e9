"""The patterns that put specimens into pools.

A pattern's *layout* has a column for each specimen, in rack order, and a row for each pool that a
specimen is in. Its entries are pool numbers from 0, counted across the whole design.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from labpool.pooling._listed import Listed
from labpool.pooling.overlaps import Ints, Overlaps, two_pool_overlaps


@dataclass(frozen=True)
class Rounds:
    """Round A takes runs of neighbouring tubes. Each later round deals the tubes out like cards.

    With counts (3, 4), twelve tubes go to A1 A1 A1 A1 A2 … and B1 B2 B3 B4 B1 …, a 3 × 4 grid. Two
    tubes meet in two dealt rounds only if they lie a common multiple of both counts apart, so counts
    with no common factor keep them apart longest.
    """

    specimens: int
    counts: tuple[int, ...]  # pools in each round

    def layout(self) -> Ints:
        places = np.arange(self.specimens)
        runs = np.repeat(np.arange(self.counts[0]), self._run_lengths)
        rows = [runs, *(places % count for count in self.counts[1:])]
        return _number_across_rounds(rows, self.counts)

    def overlaps(self) -> Overlaps:
        lengths = self._run_lengths
        places = np.arange(self.specimens)
        before_in_run = places - np.repeat(np.cumsum(lengths) - lengths, lengths)
        after_in_run = np.repeat(lengths, lengths) - 1 - before_in_run
        companions, longest, steps = {}, int(lengths.max()), [1]
        for count in self.counts[1:]:  # how far apart two tubes lie that meet in each subset of dealt rounds
            steps += [math.lcm(step, count) for step in steps]
        for subset in range(1, 1 << len(self.counts)):
            step = steps[subset >> 1]
            if subset & 1 and step < longest:
                companions[subset] = before_in_run // step + after_in_run // step
            elif not subset & 1 and step < self.specimens:
                companions[subset] = places // step + places[::-1] // step
        return Overlaps(self.specimens, len(self.counts), companions)

    @cached_property
    def _run_lengths(self) -> Ints:
        """Long runs go where round B's pools are small: two large pools are flagged together most."""
        runs = self.counts[0]
        if len(self.counts) == 1:
            return balanced_sizes(self.specimens, runs)
        deal = self.counts[1]
        size, long_left = divmod(self.specimens, runs)
        middle_of_small = (self.specimens % deal + deal) / 2
        lengths, start = [], 0
        for runs_left in range(runs, 0, -1):
            turn = (start + (size + 1) % deal / 2 - middle_of_small) / deal
            is_long = long_left == runs_left or 2 * abs(turn - round(turn)) < long_left / runs_left
            lengths.append(size + is_long)
            start += size + is_long
            long_left -= is_long
        return np.array(lengths)


@dataclass(frozen=True)
class Shuffled:
    """Two random divisions into pools of the given sizes."""

    sizes: tuple[int, ...]
    seed: int

    @property
    def counts(self) -> tuple[int, ...]:
        return (len(self.sizes),) * 2

    def layout(self) -> Ints:
        # The raw stream is the one that numpy promises never to change, and seeds are stored.
        stream = np.random.PCG64(self.seed)
        pools = np.repeat(np.arange(len(self.sizes)), self.sizes)
        rows = [pools[np.argsort(stream.random_raw(len(pools)), kind="stable")] for _ in self.counts]
        return _number_across_rounds(rows, self.counts)

    def overlaps(self) -> Overlaps:
        return two_pool_overlaps(self.layout())


@dataclass(frozen=True)
class Pairs:
    """Tubes take pairs of pools in dictionary order: 1 and 2, 1 and 3, … then 2 and 3, and so on.

    No pair is used again until all have been, and pool sizes stay within one of each other.
    """

    specimens: int
    pools: int

    @property
    def counts(self) -> tuple[int, ...]:
        return (self.pools,)

    def layout(self) -> Ints:
        repeats, rest = divmod(self.specimens, math.comb(self.pools, 2))
        parts = [np.tile(np.triu_indices(self.pools, 1), repeats)] if repeats else []
        pairs = np.sort(np.hstack([*parts, _large_with_small(self.pools, rest)]), axis=0)
        return pairs[:, np.argsort(pairs[0] * self.pools + pairs[1])]

    def overlaps(self) -> Overlaps:
        return two_pool_overlaps(self.layout())


Pattern = Rounds | Shuffled | Pairs | Listed


def balanced_sizes(specimens: int, pools: int) -> Ints:
    """Sizes within one of each other, the larger first."""
    size, larger = divmod(specimens, pools)
    return size + (np.arange(pools) < larger).astype(np.int64)


def _large_with_small(pools: int, wanted: int) -> Ints:
    """Distinct pairs that fill the pools evenly, joining a larger pool to a smaller wherever they can.

    Two large pools are the likeliest to be flagged together, so no even filling has fewer retests.
    """
    size, large = divmod(2 * wanted, pools)
    small = pools - large
    large_room, small_room = large * (size + 1), small * size
    across = min(large_room, small_room, large * small)
    across -= (large_room - across) % 2
    among_large = _ring_pairs(large, (large_room - across) // 2)
    among_small = _ring_pairs(small, (small_room - across) // 2)
    large_left = size + 1 - np.bincount(among_large.ravel(), minlength=large)
    small_left = size - np.bincount(among_small.ravel(), minlength=small)
    deal = np.resize(np.argsort(-small_left, kind="stable"), across)
    mixed = np.stack([np.repeat(np.arange(large), large_left), deal + large])
    return np.hstack([among_large, mixed, among_small + large])


def _ring_pairs(ring: int, wanted: int) -> Ints:
    """Distinct pairs that fill a ring of pools evenly: laps with gaps of 2, 3, …, then neighbours."""
    if not wanted:
        return np.empty((2, 0), dtype=np.int64)
    wide = min((wanted - 1) // ring * ring, max(ring * (ring - 3) // 2, 0))
    laps, firsts = np.divmod(np.arange(wide), ring)
    neighbours = np.concatenate([np.arange(0, ring, 2), np.arange(1, ring, 2)])[: wanted - wide]
    seconds = np.concatenate([firsts + laps + 2, neighbours + 1]) % ring
    return np.stack([np.concatenate([firsts, neighbours]), seconds])


def _number_across_rounds(rows: list[Ints], counts: tuple[int, ...]) -> Ints:
    return np.stack([row + first for row, first in zip(rows, accumulate(counts, initial=0), strict=False)])
