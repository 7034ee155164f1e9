"""Slow and plain ways to the answers, sharing no arithmetic with the code under test."""

import csv
from collections import Counter
from itertools import combinations, product

from hypothesis import settings

from labpool.pooling.decoding import Call, Evidence, Outcome, decide
from labpool.pooling.design import Method
from tests.shared_files import SHARED

POOLED_METHODS = [method for method in Method if method != Method.INDIVIDUAL]


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


def reference(name):
    with (SHARED / "reference" / name).open(newline="") as file:
        return list(csv.DictReader(file))


def reference_ct_values():
    return [float(row["ORF1ab_Ct"]) for row in reference("positive-ct-values.csv")]


def members(design):
    return [pool.members for pool in design.pools]


def pools_of_each(design):
    found = [[] for _ in range(design.specimens)]
    for pool in design.pools:
        for specimen in pool.members:
            found[specimen].append(pool)
    return found


def sharing(design):
    """How many specimens have each combination of pools."""
    return Counter(tuple((pool.round, pool.number) for pool in pools) for pools in pools_of_each(design))


def every_draw(chances):
    """Each way that independent events can fall, with its probability."""
    for draw in product(*([(True, chance), (False, 1 - chance)] for chance in chances)):
        weight = 1.0
        for _, chance in draw:
            weight *= chance
        if weight:
            yield [happened for happened, _ in draw], weight


def cost_by_enumeration(design, prevalence):
    total = len(design.pools)
    for positive, weight in every_draw([prevalence] * design.specimens):
        cleared = {s for pool in members(design) if not any(positive[s] for s in pool) for s in pool}
        total += weight * (design.specimens - len(cleared))
    return total


def cost_by_unions(pools, prevalence):
    total, q = len(pools), 1 - prevalence
    own = {}
    for pool in map(set, pools):
        for specimen in pool:
            own.setdefault(specimen, []).append(pool)
    for specimen, its_pools in own.items():
        subsets = (chosen for count in range(len(its_pools) + 1) for chosen in combinations(its_pools, count))
        suspected = sum(
            (-1) ** len(chosen) * q ** len(set().union(*chosen) - {specimen}) for chosen in subsets
        )
        total += prevalence + q * suspected
    return total


def as_call(is_positive):
    return [Call.POSITIVE if is_positive else Call.NEGATIVE]


def work_through(design, flagged, positive_alone, clearing):
    """Work the real decoder's retest lists until none is left. Answers who was retested, and the outcomes."""
    pool_calls = {pool: as_call(flag) for pool, flag in enumerate(flagged)}
    alone = {} if design.pools else {s: as_call(positive) for s, positive in enumerate(positive_alone)}
    while True:
        verdicts = decide(Evidence(design.specimens, members(design), pool_calls, alone), clearing).verdicts
        outcomes = [verdict.outcome for verdict in verdicts]
        listed = [specimen for specimen, outcome in enumerate(outcomes) if outcome == Outcome.RETEST]
        if not listed:
            return set(alone), outcomes
        alone |= {specimen: as_call(positive_alone[specimen]) for specimen in listed}


def true_flags(design, positive):
    return [any(positive[specimen] for specimen in pool) for pool in members(design)]
