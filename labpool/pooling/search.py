"""The search for each method's cheapest pattern.

An exact cost takes a pass over the batch, so a close estimate, which takes none, ranks the
candidates and only the best few are costed exactly.
"""

import math
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np

from labpool.pooling._grouping import retests_through
from labpool.pooling.cost import cheapest_size, largest_useful_size
from labpool.pooling.limits import Limits, PlanError
from labpool.pooling.overlaps import Floats, Ints, sum_over_subsets
from labpool.pooling.patterns import Pairs, Pattern, Rounds, Shuffled, balanced_sizes

_Candidate = TypeVar("_Candidate")

_PROMISING_COUNTS = 8
_NEIGHBOURS = 3
# The estimate sharpens as the batch grows, just as exact costs get dearer.
_EXACT_WORK = 400_000
_FEWEST_FINALISTS, _MOST_FINALISTS = 2, 16


def best_rounds(
    prevalence: float, specimens: int, rounds: int, limits: Limits, sub_pools: range = range(0)
) -> Pattern:
    """`sub_pools` has the sizes that retests may be pooled in."""
    # A second round of one pool tells nobody apart.
    allowed = _pool_counts(prevalence, specimens, 1, limits, fewest=2 if rounds > 1 and specimens > 3 else 1)

    def ranked(candidates: Iterable[tuple[int, ...]]) -> list[tuple[int, ...]]:
        listed = sorted(set(candidates))
        return _by_cost(listed, _estimate_rounds(prevalence, specimens, np.array(listed), sub_pools))

    def dealt(count: int) -> tuple[int, ...]:
        return _dealt_counts(count, rounds - 1, specimens, allowed)

    even = ranked((count, *dealt(count)) for count in _turning_points(specimens, allowed))
    promising = _with_neighbours([counts[0] for counts in even], allowed)
    later_rounds = {dealt(count) for count in promising}
    mixed = ranked((runs, *later) for runs in promising for later in later_rounds)
    finalists = mixed[: _finalists(specimens, rounds)]
    return _cheapest(prevalence, [Rounds(specimens, counts) for counts in finalists], sub_pools)


def best_pairs(prevalence: float, specimens: int, limits: Limits, sub_pools: range = range(0)) -> Pattern:
    allowed = _pool_counts(prevalence, specimens, 2, limits, fewest=3 if specimens > 2 else 2)

    def ranked(counts: list[int]) -> list[int]:
        return _by_cost(counts, _estimate_pairs(prevalence, specimens, np.array(counts), sub_pools))

    counts = {*_turning_points(2 * specimens, allowed), *_half_large_points(specimens, allowed)}
    promising = _with_neighbours(ranked(sorted(counts)), allowed)
    finalists = ranked(promising)[: _finalists(specimens, 2)]
    return _cheapest(prevalence, [Pairs(specimens, pools) for pools in finalists], sub_pools)


def papers_division(prevalence: float, specimens: int, limits: Limits, seed: int) -> Pattern:
    """Pools of s₂ and one of the remainder, evened out only if that one would be too small."""
    allowed = _pool_counts(0.0, specimens, 1, limits, fewest=1)
    size = cheapest_size(prevalence, 2, limits) or 1
    full, remainder = divmod(specimens, size)
    sizes = [size] * full + [remainder] * (remainder > 0)
    if sizes[-1] < limits.min_pool_size:
        sizes = balanced_sizes(specimens, min(len(sizes), allowed[-1])).tolist()
    return Shuffled(tuple(sizes), seed)


def _pool_counts(prevalence: float, specimens: int, aliquots: int, limits: Limits, fewest: int) -> range:
    """The numbers of pools over which the aliquots can be spread. Only the limits are binding."""
    transfers = specimens * aliquots
    least = math.ceil(transfers / min(limits.largest_pool, specimens))
    most = transfers // limits.min_pool_size
    if least > most:
        raise _no_division(specimens, limits)
    useful = math.ceil(transfers / largest_useful_size(prevalence))
    return range(min(max(least, useful, fewest), most), most + 1)


def _no_division(specimens: int, limits: Limits) -> PlanError:
    least, most = limits.min_pool_size, limits.largest_pool
    if least > most:
        message = f"A pool needs {least} specimens to fill an extraction, but may hold only {most}."
        return PlanError("max_pool_size", message)
    if specimens < least:
        return PlanError("specimens", f"A pool needs at least {least} specimens to fill an extraction.")
    return PlanError("specimens", f"{specimens:,} specimens do not divide into pools of {least} to {most}.")


def _turning_points(transfers: int, allowed: range) -> list[int]:
    """Between two whole pool sizes the cost is nearly a straight line, so its minima lie at them."""
    small = np.arange(1, math.isqrt(transfers) + 2)
    counts = np.concatenate([small, transfers // small, transfers // small + 1])
    return sorted(set(np.clip(counts, allowed[0], allowed[-1]).tolist()))


def _half_large_points(specimens: int, allowed: range) -> list[int]:
    """Counts at which every specimen can be in one larger and one smaller pool: minima too."""
    sizes = np.arange(1, math.isqrt(2 * specimens) + 1)
    counts = (specimens / sizes + specimens / (sizes + 1)).astype(int).tolist()
    return [count + extra for count in counts for extra in (0, 1) if count + extra in allowed]


def _with_neighbours(ranked: list[int], allowed: range) -> list[int]:
    near = range(ranked[0] - _NEIGHBOURS, ranked[0] + _NEIGHBOURS + 1)
    return sorted({*ranked[:_PROMISING_COUNTS], *(count for count in near if count in allowed)})


def _dealt_counts(start: int, rounds: int, specimens: int, allowed: range) -> tuple[int, ...]:
    """Counts from `start` up, such that two rounds bring the same tubes together as seldom as can be."""
    counts: list[int] = []
    for count in range(start, allowed.stop):
        if len(counts) == rounds:
            break
        if all(math.lcm(count, other) >= min(count * other, specimens) for other in counts):
            counts.append(count)
    # Tight limits can leave too few such counts. A repeated round is wasteful, but still correct.
    return (*counts, *[start] * (rounds - len(counts)))


def _estimate_rounds(prevalence: float, specimens: int, counts: Ints, sub_pools: range) -> Floats:
    """Expected tests for each row of counts, giving every specimen the average overlap of pools."""
    rounds = counts.shape[1]
    log_clean = np.zeros((1 << rounds, len(counts)))
    steps = np.ones((1 << rounds, len(counts)), dtype=np.int64)
    for subset in range(1, 1 << rounds):
        last = subset.bit_length() - 1
        if last:
            steps[subset] = np.minimum(np.lcm(steps[subset ^ 1 << last], counts[:, last]), specimens)
        cells = steps[subset] * (counts[:, 0] if subset & 1 else 1)
        log_clean[subset] = _log_clean(prevalence, specimens, cells) * (1 if subset.bit_count() % 2 else -1)
    sum_over_subsets(log_clean)
    signs = np.array([[(-1) ** subset.bit_count()] for subset in range(1 << rounds)])
    flagged = (signs * np.exp(np.minimum(log_clean, 0))).sum(axis=0)
    return _tests(prevalence, specimens, counts.sum(axis=1), flagged, sub_pools)


def _estimate_pairs(prevalence: float, specimens: int, pools: Ints, sub_pools: range) -> Floats:
    one = _log_clean(prevalence, 2 * specimens, pools)
    overlap = _log_clean(prevalence, specimens, pools * (pools - 1) // 2)
    # Joining large pools to small ones makes a specimen's two pools less often flagged together.
    size, large = np.divmod(2 * specimens, pools)
    in_large = large * (size + 1) / (2 * specimens)
    across = np.minimum(np.minimum(in_large, 1 - in_large), large * (pools - large) / (2 * specimens))
    covariance = (prevalence * (1 - prevalence) ** (size - 1)) ** 2 * (in_large * (1 - in_large) - across)
    flagged = 1 - 2 * np.exp(one) + np.exp(2 * one - overlap) + covariance
    return _tests(prevalence, specimens, pools, flagged, sub_pools)


def _log_clean(prevalence: float, items: int, cells: Ints) -> Floats:
    """The log of the chance that an item's companions are all negative, with items spread evenly."""
    size, larger = np.divmod(items, cells)
    in_larger = larger * (size + 1) / items
    log_q = math.log(max(1 - prevalence, 1e-9))
    log_clean: Floats = (size - 1) * log_q + np.log1p(in_larger * math.expm1(log_q))
    return log_clean


def _tests(prevalence: float, specimens: int, pools: Ints, flagged: Floats, sub_pools: range) -> Floats:
    suspects = specimens * (prevalence + (1 - prevalence) * flagged)
    return pools + retests_through(sub_pools, suspects, specimens * prevalence)


def _by_cost(candidates: Sequence[_Candidate], costs: Floats) -> list[_Candidate]:
    return [candidates[place] for place in np.argsort(costs, kind="stable")]


def _finalists(specimens: int, rounds: int) -> int:
    return min(max(_EXACT_WORK // (specimens << rounds), _FEWEST_FINALISTS), _MOST_FINALISTS)


def _cheapest(prevalence: float, patterns: Sequence[Pattern], sub_pools: range) -> Pattern:
    overlaps = [pattern.overlaps() for pattern in patterns]
    suspects = np.array([overlap.expected_retests(prevalence) for overlap in overlaps])
    retests = retests_through(sub_pools, suspects, overlaps[0].specimens * prevalence)
    return patterns[int(np.argmin(retests + [sum(pattern.counts) for pattern in patterns]))]
