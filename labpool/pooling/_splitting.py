"""From what the pools showed to who is tested how. The real list and the simulation both come here."""

import numpy as np

from labpool.pooling import _grouping
from labpool.pooling._chances import Links
from labpool.pooling.limits import Limits
from labpool.pooling.overlaps import Floats, Ints

# A weak positive can hide behind a strong one in its first pools, and only its sub-pool then stands between
# it and a negative. Each cycle of dilution loses about 4 in 100 of them. Where Ct shows who the bystanders
# are, sub-pools would grow large, so a positive lost is priced at this many tests.
_LOST_A_CYCLE = 0.04
_TESTS_A_POSITIVE = 120


def sub_pool_sizes(limits: Limits, rounds: int, first_pool_size: int) -> range:
    """Empty where there is no aliquot to spare, or no size within the limits."""
    if not rounds or not limits.allows_rounds(rounds + 1):
        return range(0)
    return range(
        max(limits.min_pool_size, 2), min(limits.largest_pool, first_pool_size, _grouping.LARGEST) + 1
    )


def prior(prevalence: float) -> float:
    """A flagged pool shows that there are positives, whatever the plan assumed."""
    return min(max(prevalence, 0.001), 0.5)


def price_of_dilution(prevalence: float, links: Links) -> float:
    with_ct = np.isfinite(links.ct_alone[links.flagged == 1]).any()
    return prevalence * _LOST_A_CYCLE * _TESTS_A_POSITIVE if with_ct else 0.0


def in_doubtful_pools(chances: Floats, links: Links) -> Ints:
    """The specimens of flagged pools that probably hold no positive. Sub-pools would come back negative,
    and they would all be tested alone after all."""
    flagged = links.flagged == 1
    specimen, pool = links.specimen[flagged], links.pool[flagged]
    doubtful: Ints = specimen[np.bincount(pool, chances[specimen])[pool] < 0.5]
    return doubtful


def parents_of(specimens: int, links: Links) -> Ints:
    """Each specimen's first flagged pool. One that has none gets a number of its own."""
    flagged = links.flagged == 1
    parents = np.arange(specimens) + int(links.pool.max(initial=0)) + 1
    np.minimum.at(parents, links.specimen[flagged], links.pool[flagged])
    return parents
