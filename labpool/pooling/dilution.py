"""What dilution costs. A pool of s holds 1/s of a specimen's virus, which takes log₂ s more cycles.

Give the Ct values of positives that were tested individually. Those found through pools are a biased
sample: the weak ones are the very ones that are missing from it.
"""

import math
from bisect import bisect_left
from collections.abc import Iterable

import numpy as np

from labpool.pooling.decoding import Clearing
from labpool.pooling.limits import MAX_SPECIMENS, PlanError, check_prevalence, check_share, check_whole
from labpool.pooling.options import Option, check_seed
from labpool.pooling.overlaps import Floats
from labpool.pooling.simulation import Batches, default_batches, sum_of_shares

MAX_CT = 100


def share_missed(ct_values: Iterable[float], pool_size: int, cutoff: float) -> float:
    """The share of positives that would come up after the cut-off as a pool's only positive."""
    check_whole(pool_size, "pool_size", "The pool size")
    values = _checked(ct_values, cutoff)
    return 1 - _share_found(values, pool_size, cutoff)


def largest_pool_size(ct_values: Iterable[float], cutoff: float, least_sensitivity: float) -> int:
    """The largest pool that still finds this share of the positives. 1 if no pool does."""
    check_share(least_sensitivity, "least_sensitivity", "The least sensitivity")
    values = _checked(ct_values, cutoff)
    sizes = range(2, MAX_SPECIMENS + 1)
    return 1 + bisect_left(
        sizes, True, key=lambda size: _share_found(values, size, cutoff) < least_sensitivity
    )


def diluted_sensitivity(
    option: Option,
    prevalence: float,
    ct_values: Iterable[float],
    cutoff: float,
    clearing: Clearing,
    *,
    noise: float = 1.0,
    batches: int | None = None,
    seed: int = 0,
) -> float:
    """The simulated share of positives that a design finds, if individual tests find them all.

    Positives in one pool add up, and a pool's Ct varies with a standard deviation of `noise` cycles.
    """
    check_prevalence(prevalence)
    check_seed(seed)
    batches = default_batches(option.specimens) if batches is None else batches
    check_whole(batches, "batches", "The number of simulated batches")
    if not 0 <= noise <= MAX_CT:
        raise PlanError("noise", f"The noise must be from 0 to {MAX_CT} cycles.")
    amounts = 2 ** (cutoff - _checked(ct_values, cutoff))  # 1 is just enough to come up
    if option.pattern is None:
        return 1.0
    lab, random, found = Batches(option.pattern.layout()), np.random.default_rng(seed), 0.0
    for positive in lab.draw_positives(prevalence, batches, random, plant=True):
        in_specimens = np.zeros(positive.shape)
        in_specimens[positive] = random.choice(amounts, int(np.count_nonzero(positive)))
        in_pools = lab.pool_means(in_specimens)
        flagged = in_pools >= 2 ** random.normal(0, noise, in_pools.shape)
        found += sum_of_shares(lab.retested(flagged, positive, clearing), positive)
    unpooled = 1 - lab.specimens / option.specimens
    return unpooled + (1 - unpooled) * found / batches


def _checked(ct_values: Iterable[float], cutoff: float) -> Floats:
    if not 0 < cutoff <= MAX_CT:
        raise PlanError("cutoff", f"The Ct cut-off must be above 0 and at most {MAX_CT}.")
    values = np.fromiter(ct_values, dtype=np.float64)
    if not len(values):
        raise PlanError("ct_values", "Give the Ct of at least one individually tested positive.")
    if not np.all((values > 0) & (values <= MAX_CT)):
        raise PlanError("ct_values", f"Every Ct must be above 0 and at most {MAX_CT}.")
    return values


def _share_found(values: Floats, pool_size: int, cutoff: float) -> float:
    # The allowance keeps a Ct that lands on the cut-off from falling past it by rounding.
    return int(np.count_nonzero(values + math.log2(pool_size) <= cutoff + 1e-9)) / len(values)
