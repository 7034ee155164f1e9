import math
import random
from dataclasses import replace

import numpy as np
import pytest

from labpool.pooling import _procedure
from labpool.pooling.decoding import Call, Clearing, Evidence, Outcome, PoolState, Why, decide
from labpool.pooling.design import Method, Retesting
from labpool.pooling.planning import Limits, PlanError, best_option, build, plan
from labpool.pooling.simulation import Batches
from labpool.pooling.sub_pools import AnalyteEvidence, Ground, split_retests
from tests.pooling.oracles import as_call, members, reference
from tests.pooling.test_decoding_properties import messy_evidence, settled
from tests.shared_files import needs_shared

POSITIVE, NEGATIVE, INVALID = [Call.POSITIVE], [Call.NEGATIVE], [Call.INVALID]
GRID = [range(row * 6, row * 6 + 6) for row in range(6)] + [range(column, 36, 6) for column in range(6)]


def one_pool(first, second, alone=None, clearing=Clearing.RECONCILE, **more):
    """A positive pool of six, retested in two sub-pools of three."""
    calls = {0: POSITIVE, 1: first, 2: second}
    evidence = Evidence(6, [range(6), [0, 1, 2], [3, 4, 5]], calls, alone or {}, sub_pools={1, 2}, **more)
    return decide(evidence, clearing)


def outcomes(decision):
    return "".join({"provisional": "?"}.get(v.outcome, v.outcome[0]) for v in decision.verdicts)


@pytest.mark.parametrize("clearing", Clearing)
@pytest.mark.parametrize(
    ("first", "second", "alone", "expected"),
    [
        ([], [], {}, "rrrrrr"),
        (NEGATIVE, [], {}, "???rrr"),
        (NEGATIVE, POSITIVE, {}, "???rrr"),
        (NEGATIVE, INVALID, {}, "???rrr"),
        (NEGATIVE, POSITIVE, {3: NEGATIVE, 4: POSITIVE, 5: NEGATIVE}, "nnnnpn"),
        (NEGATIVE, POSITIVE, {4: POSITIVE}, "nnnrpr"),
        (NEGATIVE, NEGATIVE, {}, "rrrrrr"),
        (NEGATIVE + POSITIVE, NEGATIVE, {}, "rrr???"),
    ],
)
def test_a_negative_sub_pool_clears_only_once_the_first_pool_is_explained(
    first, second, alone, expected, clearing
):
    assert outcomes(one_pool(first, second, alone, clearing)) == expected


def test_a_first_pool_that_nobody_explains_has_everyone_tested_alone():
    decision = one_pool(NEGATIVE, POSITIVE, dict.fromkeys([3, 4, 5], NEGATIVE))
    assert outcomes(decision) == "rrr???"
    assert decision.verdicts[0].why == Why.IN_UNEXPLAINED_POOL
    assert decision.pool_states == {0: PoolState.UNEXPLAINED, 2: PoolState.DISCORDANT}


def test_a_flagged_sub_pool_with_no_positive_member_holds_them_until_it_is_signed_off():
    alone = {0: POSITIVE} | dict.fromkeys([1, 2, 3, 4, 5], NEGATIVE)
    assert outcomes(one_pool(POSITIVE, POSITIVE, alone)) == "pnn???"
    assert outcomes(one_pool(POSITIVE, POSITIVE, alone, signed_off={2})) == "pnnnnn"


def test_a_positive_in_a_negative_sub_pool_is_pointed_out():
    assert one_pool(NEGATIVE, NEGATIVE, {1: POSITIVE}).false_negative_pools == {1: [1]}


def with_sub_pools(seed):
    chance, evidence = random.Random(-seed), messy_evidence(seed)
    pooled = sorted({specimen for pool in evidence.pools for specimen in pool})
    chance.shuffle(pooled)
    added = [part for part in (pooled[:3], pooled[3:5]) if part]
    places = range(len(evidence.pools), len(evidence.pools) + len(added))
    calls = {
        place: chance.choices(list(Call), [2, 6, 1, 1], k=chance.choice([0, 1, 1, 2])) for place in places
    }
    laid = replace(evidence, pools=[*evidence.pools, *added], sub_pools=set(places))
    return evidence, laid, replace(laid, pool_calls=evidence.pool_calls | calls)


@pytest.mark.parametrize("clearing", Clearing)
def test_laying_out_sub_pools_changes_no_outcome_and_their_calls_make_nobody_pending(clearing):
    for stages in map(with_sub_pools, range(700)):
        before, laid, read = ([v.outcome for v in decide(stage, clearing).verdicts] for stage in stages)
        assert laid == before
        assert [outcome == Outcome.PENDING for outcome in read] == [o == Outcome.PENDING for o in before]


@pytest.mark.parametrize("clearing", Clearing)
def test_no_negative_lacks_a_negative_well_or_leaves_a_flagged_pool_behind(clearing):
    by_sub_pool = 0
    for _, _, evidence in map(with_sub_pools, range(1500)):
        calls = [settled(evidence.pool_calls[pool]) for pool in range(len(evidence.pools))]
        own = [settled(evidence.individual_calls[s]) for s in range(evidence.specimens)]
        for specimen, verdict in enumerate(decide(evidence, clearing).verdicts):
            assert (verdict.outcome == Outcome.POSITIVE) == (own[specimen] == "positive")
            if verdict.outcome != Outcome.NEGATIVE or own[specimen] == "negative":
                continue
            pools = {pool for pool, inside in enumerate(evidence.pools) if specimen in inside}
            flagged = {pool for pool in pools if calls[pool] in ("positive", "inconclusive")}
            assert verdict.pools
            assert all(calls[pool] == "negative" and pool in pools for pool in verdict.pools)
            assert not flagged & evidence.sub_pools
            if set(verdict.pools) <= evidence.sub_pools:
                by_sub_pool += 1
                assert all(any(own[s] == "positive" for s in evidence.pools[pool]) for pool in flagged)
    assert by_sub_pool > 20


def analyte(pools, pool_ct, **more):
    """`pool_ct` has the positive pools, with None for one that has no Ct."""
    calls = {pool: as_call(pool in pool_ct) for pool in range(len(pools))}
    evidence = Evidence(1 + max(map(max, pools)), pools, calls, **more)
    shown = {pool: ct for pool, ct in pool_ct.items() if ct}
    return AnalyteEvidence(evidence, decide(evidence, Clearing.RECONCILE), shown)


def test_ct_tells_the_positives_from_the_bystanders_at_their_crossings():
    diagonal = {0: 18.0, 6: 18.6, 1: 26.0, 7: 25.2, 2: 34.0, 8: 34.5}
    split = split_retests([analyte(GRID, diagonal)], 0.01, Limits())
    assert {s for s, ground in split.grounds.items() if ground == Ground.LIKELY} == {0, 7, 14}
    assert sorted(s for pool in split.sub_pools for s in pool) == [1, 2, 6, 8, 12, 13]
    assert not split_retests([analyte(GRID, dict.fromkeys(diagonal))], 0.01, Limits()).sub_pools


def test_ct_is_compared_after_allowing_for_the_size_of_the_pool():
    # Specimen 0 is in pools of 32 and 2, whose Ct differ by the 4 cycles that this explains.
    pools = [range(32), [0, 32], [1, *range(33, 64)], [32, *range(33, 64)]]
    chances = split_retests([analyte(pools, {0: 29.0, 1: 25.0, 2: 25.0, 3: 25.0})], 0.01, Limits()).chances
    assert chances[0] > 0.9 > 0.1 > chances[1]


def test_one_pools_chances_are_those_of_bayes_rule():
    split = split_retests([analyte([range(10)], {0: None})], 0.03, Limits())
    assert list(split.chances.values()) == pytest.approx([0.03 / (1 - 0.97**10)] * 10, rel=0.02)
    assert sorted(map(len, split.sub_pools)) == [3, 3, 4]


def test_sub_pools_take_their_members_from_different_first_pools():
    pools = [range(start, start + 10) for start in range(0, 40, 10)]
    split = split_retests([analyte(pools, dict.fromkeys(range(4)))], 0.01, Limits())
    assert [sorted(s // 10 for s in pool) for pool in split.sub_pools] == [[0, 1, 2, 3]] * 10


@pytest.mark.parametrize(
    ("size", "limits", "sizes", "ground"),
    [
        (4, Limits(), [], Ground.NO_SAVING),
        (3, Limits(), [], Ground.LIKELY),
        (12, Limits(2), [2] * 6, Ground.UNLIKELY),
        (12, Limits(min_pool_size=6), [6, 6], Ground.UNLIKELY),
        (12, Limits(max_pools_per_specimen=1), [], Ground.NO_ROOM),
        (12, Limits(max_pools_per_specimen=2), [3] * 4, Ground.UNLIKELY),
    ],
)
def test_sub_pools_keep_the_limits_and_are_made_only_where_they_save_tests(size, limits, sizes, ground):
    split = split_retests([analyte([range(size)], {0: 25.0})], 0.02, limits)
    assert list(map(len, split.sub_pools)) == sizes
    assert set(split.grounds.values()) == {ground}


def test_those_who_have_a_well_or_had_a_retest_go_into_no_sub_pool():
    evidence = analyte([range(12)], {0: 25.0}, individual_calls={0: INVALID})
    split = split_retests([evidence], 0.01, Limits(), laid_out={1, 2})
    assert split.grounds[0] == Ground.RETESTED_BEFORE
    assert sorted(s for pool in split.sub_pools for s in pool) == list(range(3, 12))


def test_a_lone_weak_pool_is_searched_through_sub_pools_but_a_lone_strong_one_is_a_mishap():
    assert split_retests([analyte(GRID, {0: 39.0})], 0.01, Limits()).sub_pools
    strong = split_retests([analyte(GRID, {0: 20.0})], 0.01, Limits())
    assert set(strong.grounds.values()) == {Ground.UNEXPLAINED_POOL}


def test_suspects_for_different_analytes_share_no_sub_pool():
    pools = [range(9), range(9, 18)]
    split = split_retests([analyte(pools, {0: 25.0}), analyte(pools, {1: 25.0})], 0.01, Limits())
    assert sorted(sorted({s // 9 for s in pool}) for pool in split.sub_pools) == [[0]] * 3 + [[1]] * 3


def through_the_decoder(design, prevalence, read, positive, clearing=Clearing.RECONCILE):
    """`read` gives a pool's Ct, None for a positive without one, or infinity. Answers the tests, and who
    was tested alone."""
    pools, alone = members(design), {}
    while True:
        cts = dict(enumerate(map(read, pools)))
        calls = {pool: as_call(ct != math.inf) for pool, ct in cts.items()}
        sub_pools = set(range(len(design.pools), len(pools)))
        evidence = Evidence(design.specimens, pools, calls, alone, sub_pools=sub_pools)
        decision = decide(evidence, clearing)
        shown = {pool: ct for pool, ct in cts.items() if ct not in (None, math.inf)}
        split = split_retests([AnalyteEvidence(evidence, decision, shown)], prevalence, Limits())
        if not split.grounds:
            assert all(v.outcome in ("positive", "negative", "provisional") for v in decision.verdicts)
            return len(pools) + len(alone), set(alone)
        pools = pools + split.sub_pools
        alone |= {s: as_call(positive[s]) for s, why in split.grounds.items() if why != Ground.UNLIKELY}


@pytest.mark.parametrize(("method", "size"), [(Method.SINGLE, 12), (Method.DOUBLE, 24)])
def test_the_stated_cost_is_what_the_decoder_uses_and_every_positive_is_found(method, size):
    option = best_option(method, 0.03, 144, Limits(size), retesting=Retesting.SPLIT)
    design, chance, differences = build(option), random.Random(1), []
    for _ in range(120):
        positive = [chance.random() < 0.03 for _ in range(144)]
        tests, tested = through_the_decoder(
            design, 0.03, lambda pool, p=positive: None if any(p[s] for s in pool) else math.inf, positive
        )
        assert tested >= {s for s in range(144) if positive[s]}
        differences.append((tests, sum(positive) - 144 * 0.03))
    # Most of the chance is in the number of positives, so the line is read where that is as expected.
    tests, excess = np.array(differences).T
    assert np.polyfit(excess, tests, 1)[1] == pytest.approx(option.expected_tests, rel=0.03)
    assert option.runs == 3


@pytest.mark.parametrize("clearing", Clearing)
@pytest.mark.parametrize("method", [Method.SINGLE, Method.DOUBLE, Method.MULTI])
def test_the_simulation_tests_the_very_specimens_that_the_decoder_does(method, clearing):
    option = best_option(method, 0.001, 100, Limits(12))
    design, lab, chance = build(option), Batches(option.pattern.layout()), np.random.default_rng(2)
    for _ in range(12):
        loads = np.where(chance.random(100) < 0.06, 2 ** chance.uniform(0, 9, 100), 0)

        def read(pool, loads=loads):
            mean = sum(loads[s] for s in pool) / len(pool)
            return 40 - math.log2(mean) if mean >= 1 else math.inf

        assay, sizes = _procedure.Diluting((), 40, noise=0), range(2, option.pool_size + 1)
        worked = _procedure.work_through(lab, loads[:, None], 0.03, assay, clearing, sizes, chance)
        tests, tested = through_the_decoder(design, 0.03, read, loads > 0, clearing)
        assert set(np.flatnonzero(worked.tested_alone)) == tested
        assert option.pools + worked.sub_pools[0] + len(tested) == tests


def three_stages(prevalence, largest):
    """The best that a pool, its own sub-pools and then tests alone can do on an endless batch."""
    q = 1 - prevalence
    return min(
        (
            1
            + parts * (1 - q**size)
            + sum(n * (1 - q**n) for n in map(len, np.array_split(range(size), parts)))
        )
        / size
        for size in range(4, largest + 1)
        for parts in range(2, size // 2 + 1)
    )


@pytest.mark.parametrize(
    ("prevalence", "largest"), [(0.001, 32), (0.002, 6), (0.01, 10), (0.02, 20), (0.1, 12)]
)
def test_the_plan_is_as_good_as_the_best_three_stage_design(prevalence, largest):
    best = plan(prevalence, 1000, Limits(largest), [Method.SINGLE], retesting=Retesting.SPLIT).recommended
    assert best.expected_tests <= 1015 * three_stages(prevalence, largest)


@needs_shared
def test_the_plan_is_as_good_as_bingroup2s():
    for row in reference("bingroup2-three-stage.csv"):
        limits = Limits(int(row["max_pool_size"]))
        best = best_option(Method.SINGLE, float(row["prevalence"]), 1000, limits, retesting=Retesting.SPLIT)
        assert best.expected_tests <= 1000 * float(row["tests_per_specimen"])


def test_with_no_aliquot_to_spare_the_plan_is_that_of_retesting_alone():
    limits = Limits(10, max_pools_per_specimen=1)
    assert plan(0.01, 200, limits, retesting=Retesting.SPLIT).options == plan(0.01, 200, limits).options


def test_a_plan_shows_runs_only_when_asked_for_sub_pools():
    assert "runs" not in plan(0.01, 96, Limits(10)).as_json()["options"][1]
    options = plan(0.01, 96, Limits(10), retesting=Retesting.SPLIT).as_json()["options"]
    assert [option["runs"] for option in options[:2]] == [1, 3]
    with pytest.raises(PlanError, match="alone or split"):
        plan(0.01, 96, retesting="both")
