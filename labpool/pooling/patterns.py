"""The patterns that put specimens into pools, each with its exact number of retests.

A pattern's *layout* has a column for each specimen, in rack order, and a row for each pool that a
specimen is in. Its entries are pool numbers from 0, counted across the whole design.
"""

import math
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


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
        runs = np.repeat(np.arange(self.counts[0]), self._run_lengths())
        rows = [runs, *(places % count for count in self.counts[1:])]
        return _number_across_rounds(rows, self.counts)

    def expected_retests(self, prevalence: float) -> float:
        clean = _chance_all_negative(prevalence, self.specimens)
        shared = self._companions()
        if all(subset.bit_count() == 1 for subset in shared):
            # No two specimens meet twice, so a specimen's pools are flagged independently.
            flagged = np.ones(self.specimens) * (len(shared) == len(self.counts))
            for companions in shared.values():
                flagged *= 1 - clean[companions]
        else:
            flagged = _chance_all_flagged(shared, len(self.counts), clean)
        return _retests(prevalence, flagged)

    def _run_lengths(self) -> Ints:
        return balanced_sizes(self.specimens, self.counts[0])

    def _companions(self) -> dict[int, Ints]:
        """For each set of rounds (a bit mask), how many others share all those pools with a specimen."""
        lengths = self._run_lengths()
        places = np.arange(self.specimens)
        before_in_run = places - np.repeat(np.cumsum(lengths) - lengths, lengths)
        after_in_run = np.repeat(lengths, lengths) - 1 - before_in_run
        shared = {}
        for subset in range(1, 1 << len(self.counts)):
            step = math.lcm(*(count for bit, count in enumerate(self.counts) if bit and subset >> bit & 1))
            if subset & 1 and step < lengths[0]:
                shared[subset] = before_in_run // step + after_in_run // step
            elif not subset & 1 and step < self.specimens:
                shared[subset] = places // step + places[::-1] // step
        return shared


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

    def expected_retests(self, prevalence: float) -> float:
        return _two_pool_retests(prevalence, self.layout())


@dataclass(frozen=True)
class Pairs:
    """The pools stand in a ring, and each tube goes to two of them a fixed gap apart.

    After a lap of the ring the gap grows, so no pair is used again until all have been. The last,
    partial lap takes neighbours two by two, which keeps pool sizes within one of each other.
    """

    specimens: int
    pools: int

    @property
    def counts(self) -> tuple[int, ...]:
        return (self.pools,)

    def layout(self) -> Ints:
        every_pair = self.pools * (self.pools - 1) // 2
        repeats, rest = divmod(self.specimens, every_pair)
        parts = [np.tile(self._distinct_pairs(every_pair), repeats)] if repeats else []
        return np.sort(np.hstack([*parts, self._distinct_pairs(rest)]), axis=0)

    def expected_retests(self, prevalence: float) -> float:
        return _two_pool_retests(prevalence, self.layout())

    def _distinct_pairs(self, wanted: int) -> Ints:
        ring = self.pools
        # Gaps from 2 up; in an even ring the gap straight across has only half a lap of pairs.
        wide = min(max(wanted - 1, 0) // ring * ring, max(ring * (ring - 3) // 2, 0))
        laps, firsts = np.divmod(np.arange(wide), ring)
        neighbours = np.concatenate([np.arange(0, ring, 2), np.arange(1, ring, 2)])[: wanted - wide]
        seconds = np.concatenate([firsts + laps + 2, neighbours + 1]) % ring
        return np.stack([np.concatenate([firsts, neighbours]), seconds])


Pattern = Rounds | Shuffled | Pairs


def balanced_sizes(specimens: int, pools: int) -> Ints:
    """Sizes within one of each other, the larger first."""
    size, larger = divmod(specimens, pools)
    return size + (np.arange(pools) < larger).astype(np.int64)


def _number_across_rounds(rows: list[Ints], counts: tuple[int, ...]) -> Ints:
    return np.stack([row + first for row, first in zip(rows, accumulate(counts, initial=0), strict=False)])


def _chance_all_negative(prevalence: float, specimens: int) -> Floats:
    """A table by number of specimens: looking up is much faster than raising to a power."""
    return (1.0 - prevalence) ** np.arange(specimens + 1, dtype=np.float64)


def _chance_all_flagged(shared: dict[int, Ints], rounds: int, clean: Floats) -> Floats:
    """Inclusion and exclusion twice: from intersections to unions of pools, then over the unions."""
    unions = np.zeros((1 << rounds, len(clean) - 1), dtype=np.int32)
    for subset, companions in shared.items():
        unions[subset] = companions if subset.bit_count() % 2 else -companions
    for bit in range(rounds):
        halves = unions.reshape(-1, 2, 1 << bit, unions.shape[1])
        halves[:, 1] += halves[:, 0]
    flagged = np.zeros(unions.shape[1])
    for subset, others in enumerate(unions):
        flagged += (-1) ** subset.bit_count() * clean[others]
    return flagged


def _two_pool_retests(prevalence: float, layout: Ints) -> float:
    first, second = layout
    sizes = np.bincount(layout.ravel())
    _, pair, sharing = np.unique(first * len(sizes) + second, return_inverse=True, return_counts=True)
    shared = {0b01: sizes[first] - 1, 0b10: sizes[second] - 1, 0b11: sharing[pair] - 1}
    clean = _chance_all_negative(prevalence, len(first))
    return _retests(prevalence, _chance_all_flagged(shared, 2, clean))


def _retests(prevalence: float, flagged_by_others: Floats) -> float:
    return float(np.sum(prevalence + (1 - prevalence) * flagged_by_others))
