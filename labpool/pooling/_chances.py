"""How likely each specimen on a retest list is to be positive, given what its pools showed.

A positive has a strength: the Ct that it would give alone. A pool comes up log₂(size) cycles after its
strongest member. So a specimen whose pools came up at 22 and at 31 cannot be the cause of the first,
which would have made the second early too, and is the cause of the second only if nobody fits better.

Specimens and pools pass these arguments back and forth (belief propagation) over a ladder of strengths.
Rung 0 is "negative". With no Ct to go by the ladder has one more rung, "positive".
Arrays have a row a rung. `take` keeps each row together in memory, which indexing by columns does not.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from labpool.pooling.overlaps import Floats, Ints

_STRENGTHS = np.arange(41.0, 9.0, -1.5)  # as a Ct alone, the weakest first
_SPREAD = 1.2  # cycles between a pool's Ct and what its strongest member predicts
_STRAY_CT = 0.002  # a Ct that fits nothing, against one that fits exactly
_FALSE_FLAG = 0.1  # a pool is flagged for no reason, against any one of its members being positive
_MISSED = 0.002  # a pool is negative although it holds a strong positive
_MISSED_WITHOUT_CT = 0.1
_PASSES = 7
_TINY = 1e-12


@dataclass(frozen=True)
class Links:
    """Which specimen is in which pool, and what that pool showed. Each array has an entry a link."""

    specimen: Ints
    pool: Ints
    flagged: Ints  # 1, or 0 for a negative pool
    ct_alone: Floats  # the pool's Ct, or the cut-off of a negative one, less log₂(size). NaN if unknown


def chances(priors: Floats, links: Links) -> Floats:
    flagged = links.flagged.astype(bool)
    with_ct = bool(np.isfinite(links.ct_alone[flagged]).any())
    rungs = len(_STRENGTHS) if with_ct else 1
    priors = np.clip(priors, 1e-6, 1 - 1e-6)
    log_own = np.log(np.vstack([1 - priors, np.tile(priors / rungs, (rungs, 1))]))
    missed = _missed(links.ct_alone[~flagged], with_ct)
    log_own[1:] += _sum_by(links.specimen[~flagged], np.log(missed), len(priors))
    log_belief = log_own
    if flagged.any():
        specimen = links.specimen[flagged]
        _, first, pool = np.unique(links.pool[flagged], return_index=True, return_inverse=True)
        fit = _fit(links.ct_alone[flagged][first], with_ct, _FALSE_FLAG * priors.min()).take(pool, axis=1)
        log_told = np.zeros(fit.shape)
        for done in range(_PASSES if np.bincount(specimen).max() > 1 else 1):
            told = np.log(
                _told_by_pools(_normalised(log_belief.take(specimen, axis=1) - log_told), pool, fit)
            )
            # Half steps, or specimens that could explain the same pools take turns for ever.
            log_told = (log_told + told) / 2 if done else told
            log_belief = log_own + _sum_by(specimen, log_told, len(priors))
    positive: Floats = 1 - _normalised(log_belief)[0]
    return positive


def _missed(cutoffs: Floats, with_ct: bool) -> Floats:
    """The chance that a positive of each strength leaves each pool negative."""
    if not with_ct:
        return np.full((1, len(cutoffs)), _MISSED_WITHOUT_CT)
    late = 1 / (1 + np.exp(1.7 * (cutoffs - _STRENGTHS[:, None]) / _SPREAD))  # close to the normal curve
    return np.where(np.isnan(late), _MISSED_WITHOUT_CT, np.maximum(late, _MISSED))


def _fit(ct_alone: Floats, with_ct: bool, false_flag: float) -> Floats:
    """How well each flagged pool fits each strength of its strongest member."""
    fit = np.ones((1, len(ct_alone)))
    if with_ct:
        gaps = (np.clip(ct_alone, _STRENGTHS[-1], _STRENGTHS[0]) - _STRENGTHS[:, None]) / _SPREAD
        fit = np.where(np.isnan(gaps), 1.0, np.exp(-(gaps**2) / 2) + _STRAY_CT)
    return np.vstack([false_flag * fit.mean(axis=0), fit])


def _told_by_pools(claims: Floats, pool: Ints, fit: Floats) -> Floats:
    """For each link and strength, how well the pool fits, given what its other members claim to be."""
    log_at_most = np.log(np.maximum(_running_sums(claims), _TINY))
    others_at_most = np.exp(_sum_by(pool, log_at_most, int(pool.max()) + 1).take(pool, axis=1) - log_at_most)
    told = others_at_most * fit
    by_stronger_others = np.diff(others_at_most, axis=0) * fit[1:]
    told[:-1] += _running_sums(by_stronger_others[::-1])[::-1]
    return np.maximum(told, _TINY)


def _running_sums(rows: Floats) -> Floats:
    """`cumsum` down the rows, which numpy would do a column at a time, several times more slowly."""
    sums = rows.copy()
    for above, row in pairwise(sums):
        row += above
    return sums


def _sum_by(owner: Ints, rows: Floats, owners: int) -> Floats:
    return np.stack([np.bincount(owner, row, owners) for row in rows]).astype(np.float64, copy=False)


def _normalised(logs: Floats) -> Floats:
    weights = np.exp(logs - logs.max(axis=0))
    shares: Floats = weights / weights.sum(axis=0)
    return shares
