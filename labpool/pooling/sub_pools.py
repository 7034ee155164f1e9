"""Who on a retest list is tested alone, and who in a sub-pool.

This only chooses tests. Whatever it chooses, the decoder clears nobody without a negative well.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from labpool.pooling import _grouping, _splitting
from labpool.pooling._chances import Links, chances
from labpool.pooling.decoding import FLAGGED_CALLS, Call, Decision, Evidence, Outcome, Why
from labpool.pooling.limits import Limits
from labpool.pooling.overlaps import Floats


@dataclass(frozen=True)
class AnalyteEvidence:
    evidence: Evidence
    decision: Decision
    pool_ct: Mapping[int, float] = field(default_factory=dict)  # of the flagged pools that have one
    cutoff: float = 40.0  # for pools


class Ground(Enum):
    """Why a specimen is retested as it is."""

    UNLIKELY = auto()  # the only ground for a sub-pool
    LIKELY = auto()
    NO_SAVING = auto()
    NO_ROOM = auto()  # no aliquot to spare, or no size within the limits
    RETESTED_BEFORE = auto()
    UNEXPLAINED_POOL = auto()
    NOT_POOLED = auto()


@dataclass(frozen=True)
class Split:
    sub_pools: list[tuple[int, ...]]
    grounds: dict[int, Ground]  # for everyone who was to be laid out
    chances: dict[int, float]  # of being positive for any analyte


def split_retests(
    analytes: Sequence[AnalyteEvidence], prevalence: float, limits: Limits, laid_out: Set[int] = frozenset()
) -> Split:
    """Divides the retest list, apart from those who are `laid_out` already."""
    verdicts = list(zip(*(analyte.decision.verdicts for analyte in analytes), strict=True))
    listed = [s for s, own in enumerate(verdicts) if any(v.outcome == Outcome.RETEST for v in own)]
    due = [specimen for specimen in listed if specimen not in laid_out]
    if not due:
        return Split([], {}, {})
    clean, grounds = np.ones(len(verdicts)), dict[int, Ground]()
    parents, price = np.arange(len(verdicts)), 0.0
    for analyte in analytes:
        weighed = _Weighed(analyte, prevalence)
        clean[listed] *= 1 - weighed.chances[listed]
        grounds |= weighed.grounds_for_testing_alone()
        price = max(price, _splitting.price_of_dilution(prevalence, weighed.links))
        own = [s for s in listed if analyte.decision.verdicts[s].outcome == Outcome.RETEST]
        parents[own] = weighed.parents[own]
    sizes = _sizes(analytes[0].evidence, limits)
    free = [specimen for specimen in due if specimen not in grounds]
    # A sub-pool is read for every analyte. Were it flagged by a suspect for one, it would cast doubt on
    # members whose result for that analyte is settled. So only those who stand alike go together.
    kinds: dict[tuple[Outcome, ...], int] = {}
    lists = [kinds.setdefault(tuple(v.outcome for v in verdicts[s]), len(kinds)) for s in free]
    groups = _grouping.group(1 - clean[free], parents[free], np.array(lists), sizes, price)
    sub_pools: dict[int, list[int]] = {}
    for specimen, number in zip(free, groups.tolist(), strict=True):
        if number != _grouping.ALONE:
            sub_pools.setdefault(number, []).append(specimen)
            grounds[specimen] = Ground.UNLIKELY
        elif 1 - clean[specimen] >= _grouping.LIKELY:
            grounds[specimen] = Ground.LIKELY
        else:
            grounds[specimen] = Ground.NO_SAVING if sizes else Ground.NO_ROOM
    return Split(
        [tuple(members) for members in sub_pools.values()],
        {specimen: grounds[specimen] for specimen in due},
        {specimen: float(1 - clean[specimen]) for specimen in due},
    )


def _sizes(evidence: Evidence, limits: Limits) -> range:
    first = [members for pool, members in enumerate(evidence.pools) if pool not in evidence.sub_pools]
    rounds = max(Counter(specimen for members in first for specimen in members).values(), default=0)
    return _splitting.sub_pool_sizes(limits, rounds, max(map(len, first), default=0))


class _Weighed:
    """One analyte's list, with the positives found so far, which may explain its pools."""

    def __init__(self, analyte: AnalyteEvidence, prevalence: float) -> None:
        self.evidence, self.verdicts = analyte.evidence, analyte.decision.verdicts
        outcomes = {Outcome.RETEST: _splitting.prior(prevalence), Outcome.POSITIVE: 1.0}
        weighed = [s for s, verdict in enumerate(self.verdicts) if verdict.outcome in outcomes]
        self.places = np.array(weighed, dtype=np.int64)
        self.links = _links(analyte, {specimen: place for place, specimen in enumerate(weighed)})
        self.chances: Floats = np.zeros(self.evidence.specimens)
        self.parents = np.zeros(self.evidence.specimens, dtype=np.int64)
        if weighed:
            priors = np.array([outcomes[self.verdicts[specimen].outcome] for specimen in weighed])
            self.chances[weighed] = chances(priors, self.links)
            self.parents[weighed] = _splitting.parents_of(len(weighed), self.links)

    def grounds_for_testing_alone(self) -> dict[int, Ground]:
        """Sub-pools get one turn. After it, a further run would cost more than the tests that it saved."""
        evidence = self.evidence
        retested = {specimen for specimen, calls in evidence.individual_calls.items() if calls}
        retested.update(specimen for pool in evidence.sub_pools for specimen in evidence.pools[pool])
        tried = {pool for pool, members in enumerate(evidence.pools) if not retested.isdisjoint(members)}
        doubted = set(
            self.places[_splitting.in_doubtful_pools(self.chances[self.places], self.links)].tolist()
        )
        grounds = {}
        for specimen, verdict in enumerate(self.verdicts):
            if verdict.outcome != Outcome.RETEST:
                continue
            if verdict.why == Why.IN_UNEXPLAINED_POOL:
                if specimen in doubted or specimen in retested or not tried.isdisjoint(verdict.pools):
                    grounds[specimen] = Ground.UNEXPLAINED_POOL
            elif specimen in retested:
                grounds[specimen] = Ground.RETESTED_BEFORE
            elif verdict.why != Why.SUSPECT:
                grounds[specimen] = Ground.NOT_POOLED
        return grounds


def _links(analyte: AnalyteEvidence, places: Mapping[int, int]) -> Links:
    rows = []
    for pool, members in enumerate(analyte.evidence.pools):
        call = analyte.decision.pool_calls[pool]
        if call == Call.NEGATIVE or call in FLAGGED_CALLS:
            ct = analyte.cutoff if call == Call.NEGATIVE else analyte.pool_ct.get(pool, math.nan)
            showed = (pool, call != Call.NEGATIVE, ct - math.log2(max(len(members), 1)))
            rows += [(places[specimen], *showed) for specimen in members if specimen in places]
    specimen, pool_of, flagged, ct_alone = np.array(rows, dtype=np.float64).reshape(-1, 4).T
    return Links(specimen.astype(np.int64), pool_of.astype(np.int64), flagged.astype(np.int64), ct_alone)
