"""The whole procedure, from the first pools to the last retest, on many simulated batches at once.

Chance is kept small by design: the batches' numbers of positives, and the positives' strengths, are
spread evenly over their distributions instead of being drawn.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from labpool.pooling import _grouping, _splitting
from labpool.pooling._chances import Links, chances
from labpool.pooling.decoding import Clearing
from labpool.pooling.overlaps import Floats, Ints
from labpool.pooling.simulation import Batches, Flags

_MOST_BATCHES = 2000


class ErrorModel(Protocol):
    """How wells answer. A load is what a specimen or a well holds of the target; 0 is none."""

    def loads(self, positives: int, random: np.random.Generator) -> Floats: ...

    def read_pools(self, loads: Floats, random: np.random.Generator) -> tuple[Flags, Floats]:
        """Which are flagged, and the Ct of those or else the cut-off."""

    def read_alone(self, positive: Flags, random: np.random.Generator) -> Flags: ...


@dataclass(frozen=True)
class Erring:
    """Every test errs independently, and gives no Ct."""

    sensitivity: float = 1.0
    specificity: float = 1.0

    def loads(self, positives: int, random: np.random.Generator) -> Floats:
        return np.ones(positives)

    def read_pools(self, loads: Floats, random: np.random.Generator) -> tuple[Flags, Floats]:
        return self.read_alone(loads > 0, random), np.full(loads.shape, np.nan)

    def read_alone(self, positive: Flags, random: np.random.Generator) -> Flags:
        if self.sensitivity == self.specificity == 1:
            return positive
        luck = random.random(positive.shape, dtype=np.float32)
        return np.where(positive, luck < self.sensitivity, luck >= self.specificity)


@dataclass(frozen=True)
class Diluting:
    """A pool misses what dilution pushes past the cut-off. A test alone misses nothing."""

    ct_values: tuple[float, ...]
    cutoff: float
    noise: float = 1.0

    def loads(self, positives: int, random: np.random.Generator) -> Floats:
        places = (random.permutation(positives) + 0.5) * len(self.ct_values) / positives
        loads: Floats = 2 ** (self.cutoff - np.sort(self.ct_values)[places.astype(np.int64)])
        return loads

    def read_pools(self, loads: Floats, random: np.random.Generator) -> tuple[Flags, Floats]:
        ct, held = np.full(loads.shape, np.inf), loads > 0
        ct[held] = self.cutoff - np.log2(loads[held]) + random.normal(0, self.noise, int(held.sum()))
        return ct <= self.cutoff, np.minimum(ct, self.cutoff)

    def read_alone(self, positive: Flags, random: np.random.Generator) -> Flags:
        return positive


@dataclass(frozen=True)
class Figures:
    retests: float  # a batch
    saved: float  # by sub-pools, against testing the same specimens alone
    found: float  # the share of positives
    uses_sub_pools: bool


def simulate(
    layout: Ints,
    prevalence: float,
    model: ErrorModel,
    clearing: Clearing,
    sizes: range,
    positives: int,
    seed: int = 0,
) -> Figures:
    """On enough batches to hold about this many positives. `sizes` are those allowed for sub-pools."""
    lab, random = Batches(layout), np.random.default_rng(seed)
    counts, weights = _strata(lab.specimens, prevalence, positives)
    loads = np.zeros((lab.specimens, len(counts)))
    loads[_places(lab.specimens, counts, random)] = model.loads(int(counts.sum()), random)
    worked = work_through(lab, loads, prevalence, model, clearing, sizes, random)
    retests = worked.sub_pools + worked.tested_alone.sum(axis=0)
    saved = (worked.in_sub_pool | worked.tested_alone).sum(axis=0) - retests
    found = (worked.positive_alone & (loads > 0)).sum(axis=0) @ weights / (counts @ weights)
    return Figures(
        float(retests @ weights), float(saved @ weights), float(found), bool(worked.sub_pools.any())
    )


@dataclass(frozen=True)
class Worked:
    """A row a specimen and a column a batch."""

    in_sub_pool: Flags
    tested_alone: Flags
    positive_alone: Flags
    sub_pools: Ints  # how many each batch had


def work_through(
    lab: Batches,
    loads: Floats,
    prevalence: float,
    model: ErrorModel,
    clearing: Clearing,
    sizes: range,
    random: np.random.Generator,
) -> Worked:
    """The decoder's rules, for calls that are only positive or negative."""
    flagged, ct = model.read_pools(lab.pool_means(loads), random)
    would_be_positive = model.read_alone(loads > 0, random)
    suspects: Flags = np.logical_and.reduce(flagged[lab.layout])

    def questioned_by(pools: Flags) -> Flags:
        members: Flags = np.logical_or.reduce(pools[lab.layout])
        return members if clearing == Clearing.RECONCILE else members & suspects

    listed = suspects | questioned_by(flagged & ~lab.pools_holding(suspects))
    in_sub_pool, due = np.zeros_like(listed), np.zeros_like(listed)
    sub_pools = np.zeros(loads.shape[1], dtype=np.int64)
    if sizes and listed.any():
        specimen, batch, group = _sub_pools(lab, listed, suspects, flagged, ct, prevalence, sizes)
        sub_loads = np.bincount(group, loads[specimen, batch]) / np.bincount(group)
        in_sub_pool[specimen, batch] = True
        due[specimen, batch] = model.read_pools(sub_loads, random)[0][group]
        sub_pools = np.bincount(batch[np.unique(group, return_index=True)[1]], minlength=len(sub_pools))
    tested = listed & ~in_sub_pool
    while True:
        due |= questioned_by(flagged & ~lab.pools_holding(due | tested & would_be_positive)) & ~tested
        if not due.any():
            return Worked(in_sub_pool, tested, tested & would_be_positive, sub_pools)
        tested, due = tested | due, np.zeros_like(due)


def _sub_pools(
    lab: Batches, listed: Flags, suspects: Flags, flagged: Flags, ct: Floats, prevalence: float, sizes: range
) -> tuple[Ints, Ints, Ints]:
    """The specimen, batch and sub-pool of everyone who goes into one."""
    specimen, batch = np.divmod(np.flatnonzero(listed), listed.shape[1])
    row, place = np.nonzero(lab.distinct[:, specimen])
    pool, its_batch = lab.layout[row, specimen[place]], batch[place]
    links = Links(
        place,
        its_batch * len(lab.sizes) + pool,
        flagged[pool, its_batch].astype(np.int64),
        ct[pool, its_batch] - np.log2(lab.sizes)[pool],
    )
    found = chances(np.full(len(specimen), _splitting.prior(prevalence)), links)
    doubted = _splitting.in_doubtful_pools(found, links)
    found[doubted[~suspects[specimen[doubted], batch[doubted]]]] = 1
    parents, price = _splitting.parents_of(len(found), links), _splitting.price_of_dilution(prevalence, links)
    group = _grouping.group(found, parents, batch, sizes, price)
    pooled = group != _grouping.ALONE
    return specimen[pooled], batch[pooled], group[pooled]


def _strata(specimens: int, prevalence: float, positives: int) -> tuple[Ints, Floats]:
    """Each simulated batch's number of positives, and the share of real batches that it stands for."""
    prevalence = min(max(prevalence, 1e-9), 1 - 1e-9)
    steps = np.arange(specimens)
    ratios = np.log((specimens - steps) / (steps + 1) * prevalence / (1 - prevalence))
    log_shares = specimens * math.log1p(-prevalence) + np.concatenate([[0], np.cumsum(ratios)])
    shares = np.exp(log_shares)
    some = shares[1:].sum()
    wanted = min(positives * some / (specimens * prevalence), 400 * positives / specimens, _MOST_BATCHES)
    batches = max(round(wanted), 1)
    counts = 1 + np.searchsorted(np.cumsum(shares[1:]), (np.arange(batches) + 0.5) / batches * some)
    empty = math.ceil(batches * min(shares[0], 0.25)) if shares[0] > 1e-6 else 0
    weights = np.repeat([some / batches, shares[0] / max(empty, 1)], [batches, empty])
    return np.concatenate([counts, np.zeros(empty, dtype=np.int64)]), weights


def _places(specimens: int, counts: Ints, random: np.random.Generator) -> tuple[Ints, Ints]:
    """Which specimens are positive, and in which batch."""
    batch = np.repeat(np.arange(len(counts)), counts)
    if 4 * counts.max() > specimens:
        order = random.random((len(counts), specimens)).argsort(axis=1)
        return order[np.arange(specimens) < counts[:, None]], batch
    specimen, again = np.zeros(len(batch), dtype=np.int64), np.ones(len(batch), dtype=bool)
    while again.any():
        specimen[again] = random.integers(specimens, size=int(again.sum()))
        again[:] = True
        again[np.unique(batch * specimens + specimen, return_index=True)[1]] = False
    return specimen, batch
