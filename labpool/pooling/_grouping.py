"""Dividing retest lists into sub-pools. One call serves one real list, or many simulated ones.

A sub-pool of k costs one test, and k more if it is flagged. Specimens are put in order of their chances,
and the order is cut where that costs least. Those with like chances are dealt out pool by pool first: a
positive pool holds about one positive, so four specimens from four pools of 10 are all negative 64% of
the time, and four from the same pool only 59%.
"""

import math

import numpy as np

from labpool.pooling.overlaps import Floats, Ints

ALONE = -1
LIKELY = 1 - 3 ** (-1 / 3)  # above this chance no pool saves a test
LARGEST = 24
_BLOCK = 120  # long lists are cut in blocks, side by side. Most good sizes divide it
_LEAST_SAVING = 0.25  # tests. Less is not worth a further run
_TIE = 0.02  # tests. A sub-pool that saves nothing loses to testing alone


def group(chances: Floats, parents: Ints, lists: Ints, sizes: range, price: float = 0.0) -> Ints:
    """Each specimen's sub-pool, from 0, or ALONE.

    `parents` has a pool that each specimen was in. `price` is what dilution is taken to cost, in tests
    a specimen, for each doubling beyond the smallest sub-pool that is of use.
    """
    groups = np.full(len(chances), ALONE)
    unlikely = np.flatnonzero(chances < LIKELY)
    if not sizes or len(unlikely) < sizes[0]:
        return groups
    order = unlikely[_dealt(chances[unlikely], parents[unlikely], lists[unlikely])]
    useful = math.ceil(max(float(chances[order].min()), 1e-6) ** -0.5) + 2
    sizes = range(sizes[0], min(sizes[-1], max(useful, sizes[0] + 2)) + 1)
    place = _place_among_equals(lists[order]) % _BLOCK
    block = np.cumsum(place == 0) - 1
    costs = _costs(chances[order], parents[order], sizes, price)
    lengths = _cheapest_cuts(costs, block, place)
    starts = np.flatnonzero(lengths)
    lengths = lengths[starts]
    savings = np.bincount(lists[order[starts]], lengths - costs[lengths - 1, starts])
    pooled = (lengths > 1) & (savings[lists[order[starts]]] >= _LEAST_SAVING)
    groups[order] = np.repeat(np.where(pooled, np.cumsum(pooled) - 1, ALONE), lengths)
    return groups


def retests_through(sizes: range, suspects: Floats, positives: float) -> Floats:
    """An estimate for ranking designs: as if each list were endless, and its specimens equally likely."""
    if not sizes:
        return suspects
    size, clean = np.array(sizes)[:, None], 1 - np.clip(positives / np.maximum(suspects, 1e-12), 0, 1)
    retests: Floats = suspects * np.minimum((1 / size + 1 - clean**size).min(axis=0), 1)
    return retests


def _dealt(chances: Floats, parents: Ints, lists: Ints) -> Ints:
    highest = np.zeros(int(lists.max()) + 1)
    np.maximum.at(highest, lists, chances)
    bands = (2 * np.log2((highest[lists] + 1e-6) / (chances + 1e-6))).astype(np.int64)
    alike = lists * 64 + bands
    family = alike * (int(parents.max()) + 1) + parents
    by_family = np.argsort(family, kind="stable")
    turn = _place_among_equals(family[by_family])
    return by_family[np.argsort(alike[by_family] * len(chances) + turn, kind="stable")]


def _place_among_equals(ordered: Ints) -> Ints:
    places = np.arange(len(ordered))
    return places - np.maximum.accumulate(np.where(np.diff(ordered, prepend=-1) != 0, places, 0))


def _costs(chances: Floats, parents: Ints, sizes: range, price: float) -> Floats:
    """Row k − 1 has the expected tests of the k specimens from each place on, taken together."""
    count = len(chances)
    costs = np.full((sizes[-1], count), np.inf)
    costs[0] = 1
    clean, siblings, rivalry = 1 - chances, np.zeros(count), np.zeros(count)
    for size in range(2, min(sizes[-1], count) + 1):
        last = chances[size - 1 :]
        clean = clean[:-1] * (1 - last)
        # Two members of one pool are seldom both positive, so more often one of them is.
        siblings = siblings[:-1] + last * (parents[size - 1 :] == parents[: len(last)])
        rivalry = rivalry[1:] + chances[: len(last)] * siblings
        if size in sizes:
            flagged = 1 - np.maximum(clean - rivalry * clean ** (1 - 2 / size), 0)
            costs[size - 1, : len(last)] = (
                1 + _TIE + size * (flagged + price * max(math.log2(size / max(sizes[0], 3)), 0))
            )
    return costs


def _cheapest_cuts(costs: Floats, block: Ints, place: Ints) -> Ints:
    """The length of the piece that starts at each place, or 0 within a piece."""
    most, blocks, longest = len(costs), int(block[-1]) + 1, int(place.max()) + 1
    by_place = np.full((longest, most, blocks), np.inf)
    by_place[place, :, block] = costs.T
    rest = np.full((longest + most, blocks), np.inf)  # the least that a block costs from this place on
    rest[np.bincount(block), np.arange(blocks)] = 0
    best = np.zeros((longest, blocks), dtype=np.int64)
    for at in reversed(range(longest)):
        totals = by_place[at] + rest[at + 1 : at + 1 + most]
        best[at] = totals.argmin(axis=0) + 1
        np.minimum(rest[at], totals.min(axis=0), out=rest[at])
    start = np.zeros(blocks, dtype=np.int64)
    for at in range(longest):
        best[at] *= start == at
        start += best[at]
    return best[place, block]
