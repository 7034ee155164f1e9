import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labpool.pooling.decoding import Call, Clearing, Evidence, Outcome, decide
from labpool.pooling.design import Method
from labpool.pooling.planning import Limits, best_option, build
from tests.pooling.oracles import as_call, members, seeded, true_flags, work_through

CASES = 3000


@st.composite
def batches(draw):
    specimens = draw(st.integers(1, 80))
    prevalence = draw(st.sampled_from([0.005, 0.05, 0.2]))
    option = best_option(
        draw(st.sampled_from(Method)), prevalence, specimens, Limits(draw(st.integers(2, 32)))
    )
    positives = draw(st.sets(st.integers(0, specimens - 1)))
    return build(option), [specimen in positives for specimen in range(specimens)]


@seeded(200)
@given(batches(), st.sampled_from(Clearing))
def test_error_free_calls_retest_only_the_suspects_and_end_in_the_truth(batch, clearing):
    design, positive = batch
    flagged = true_flags(design, positive)
    cleared = {s for pool, flag in zip(members(design), flagged, strict=True) if not flag for s in pool}
    suspects = set(range(design.specimens)) - cleared
    calls = dict(enumerate(map(as_call, flagged)))
    first = decide(Evidence(design.specimens, members(design), calls), clearing).verdicts
    listed = {specimen for specimen, verdict in enumerate(first) if verdict.outcome == Outcome.RETEST}
    assert listed == (suspects if design.pools else set())
    retested, outcomes = work_through(design, flagged, positive, clearing)
    assert retested == suspects
    assert outcomes == [Outcome.POSITIVE if truth else Outcome.NEGATIVE for truth in positive]


def messy_evidence(seed):
    """Any pools, with calls missing, repeated, invalid and at odds."""
    chance = random.Random(seed)
    specimens = range(chance.randint(1, 7))
    pools = [chance.sample(specimens, chance.randint(1, len(specimens))) for _ in range(chance.randint(0, 4))]

    def calls(places, how_many, weights):
        return {place: chance.choices(list(Call), weights, k=chance.choice(how_many)) for place in places}

    return Evidence(
        len(specimens),
        pools,
        calls(range(len(pools)), [0, 1, 1, 1, 1, 1, 2], [4, 4, 1, 1]),
        calls(specimens, [0, 0, 0, 1, 1, 2], [1, 5, 1, 3]),
        closed={s for s in specimens if chance.random() < 0.15 and any(s in pool for pool in pools)},
    )


def settled(calls):
    valid = [call for call in calls if call != "invalid"]
    if not valid:
        return "invalid" if calls else None
    return valid[0] if valid.count(valid[0]) == len(valid) else "inconclusive"


def by_the_table(evidence, reconcile):
    """The table of rules, word for word."""
    everyone = range(evidence.specimens)
    call = [settled(evidence.pool_calls[pool]) for pool in range(len(evidence.pools))]
    own = [settled(evidence.individual_calls[s]) for s in everyone]
    pools = [[pool for pool, inside in enumerate(evidence.pools) if s in inside] for s in everyone]
    untested = [own[s] in (None, "invalid") for s in everyone]
    suspect = [all(call[pool] not in (None, "negative") for pool in pools[s]) for s in everyone]
    waits = [any(call[pool] is None for pool in pools[s]) or not (pools[s] or own[s]) for s in everyone]
    lost = [s in evidence.closed or evidence.individual_calls[s].count("invalid") >= 2 for s in everyone]

    def state(pool):
        inside = evidence.pools[pool]
        if not reconcile or call[pool] not in ("positive", "inconclusive"):
            return None
        if any(own[s] == "positive" for s in inside):
            return None
        is_open = any(untested[s] and (waits[s] or (suspect[s] and not lost[s])) for s in inside)
        return "open" if is_open else "unexplained"

    def outcome(s):
        states = {state(pool) for pool in pools[s]} - {None}
        rules = [
            (own[s] in ("positive", "inconclusive"), own[s]),
            (own[s] == "negative", "provisional" if suspect[s] and states else "negative"),
            (waits[s], "pending"),
            (suspect[s] or "unexplained" in states, "invalid" if lost[s] else "retest"),
            ("open" in states, "provisional"),
            (True, "negative"),
        ]
        return next(result for fits, result in rules if fits)

    return [outcome(s) for s in everyone]


def outcomes(evidence, clearing):
    return [verdict.outcome for verdict in decide(evidence, clearing).verdicts]


@pytest.mark.parametrize("clearing", Clearing)
def test_any_calls_are_decided_as_the_table_of_rules_says(clearing):
    seen = set()
    for evidence in map(messy_evidence, range(CASES)):
        decided = outcomes(evidence, clearing)
        assert decided == by_the_table(evidence, clearing == Clearing.RECONCILE), evidence
        seen.update(decided)
    assert set(Outcome) - seen == (set() if clearing == Clearing.RECONCILE else {Outcome.PROVISIONAL})


@pytest.mark.parametrize("clearing", Clearing)
def test_no_result_is_given_without_a_valid_test_behind_it(clearing):
    for evidence in map(messy_evidence, range(CASES)):
        for specimen, outcome in enumerate(outcomes(evidence, clearing)):
            own = evidence.individual_calls[specimen]
            pooled = [evidence.pool_calls[i] for i, pool in enumerate(evidence.pools) if specimen in pool]
            if outcome == Outcome.POSITIVE:
                assert settled(own) == Call.POSITIVE
            if outcome in (Outcome.NEGATIVE, Outcome.PROVISIONAL):
                assert Call.POSITIVE not in own
                assert Call.NEGATIVE in map(settled, [own, *pooled])


@pytest.mark.parametrize("clearing", Clearing)
def test_the_order_of_results_and_of_members_makes_no_difference(clearing):
    chance = random.Random(0)

    def shuffled(items):
        return chance.sample(list(items), len(items))

    def reordered(calls):
        return {place: shuffled(calls[place]) for place in shuffled(calls)}

    for evidence in map(messy_evidence, range(CASES // 3)):
        other = Evidence(
            evidence.specimens,
            [shuffled(pool) for pool in evidence.pools],
            reordered(evidence.pool_calls),
            reordered(evidence.individual_calls),
            evidence.closed,
        )
        assert decide(other, clearing) == decide(evidence, clearing)
