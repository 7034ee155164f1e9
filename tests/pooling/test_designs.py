import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labpool.pooling.decoding import Clearing
from labpool.pooling.design import Method
from labpool.pooling.patterns import Pairs
from labpool.pooling.planning import MAX_SPECIMENS, Limits, PlanError, best_option, build
from tests.pooling.oracles import (
    POOLED_METHODS,
    cost_by_enumeration,
    cost_by_unions,
    members,
    pools_of_each,
    reference,
    seeded,
    sharing,
    true_flags,
    work_through,
)
from tests.shared_files import needs_shared

LETTERS = {"single": "A", "double": "AB", "random": "AB", "paired": "XX", "multi": "ABCDEF"}
prevalences = st.sampled_from([0, 1e-12, 0.002, 0.01, 0.03, 0.1, 0.3, 0.6, 1]) | st.floats(0, 1)


def assert_sound(option, limits):
    design = build(option)
    sizes = [len(set(pool)) for pool in members(design)]
    assert limits.min_pool_size <= min(sizes) <= max(sizes) == option.pool_size <= limits.largest_pool
    assert (len(sizes), sum(sizes)) == (option.pools, option.transfers)
    assert len({(pool.round, pool.number) for pool in design.pools}) == option.pools
    letters = {"".join(pool.round for pool in pools) for pools in pools_of_each(design)}
    assert letters == {LETTERS[option.method][: option.rounds]}


@seeded(300)
@given(st.sampled_from(POOLED_METHODS), prevalences, st.integers(1, 120), st.none() | st.integers(1, 40))
def test_every_design_is_sound_and_costs_what_it_states(method, p, specimens, limit):
    option = best_option(method, p, specimens, Limits(limit))
    assert_sound(option, Limits(limit))
    assert option.expected_tests == pytest.approx(cost_by_unions(members(build(option)), p))


@seeded(200)
@given(
    st.sampled_from(POOLED_METHODS), prevalences, st.integers(1, 60), st.integers(2, 9), st.integers(1, 12)
)
def test_a_minimum_pool_size_is_kept_and_refused_only_when_it_cannot_be(method, p, specimens, least, most):
    limits = Limits(most, min_pool_size=least)
    transfers = specimens * (2 if method == Method.PAIRED else 1)
    if any(least * pools <= transfers <= min(most, specimens) * pools for pools in range(1, transfers + 1)):
        assert_sound(best_option(method, p, specimens, limits), limits)
    else:
        with pytest.raises(PlanError):
            best_option(method, p, specimens, limits)


@pytest.mark.parametrize("method", Method)
@pytest.mark.parametrize(("p", "specimens", "limit"), [(0.1, 9, 4), (0.02, 10, None), (0.4, 1, None)])
def test_expected_tests_equal_the_mean_over_every_possible_batch(method, p, specimens, limit):
    option = best_option(method, p, specimens, Limits(limit))
    assert option.expected_tests == pytest.approx(cost_by_enumeration(build(option), p))


@pytest.mark.parametrize("rounds", range(3, 7))
@pytest.mark.parametrize(("p", "specimens"), [(0.005, 150), (0.1, 150)])
def test_multi_is_exact_for_each_number_of_rounds(rounds, p, specimens):
    option = best_option(Method.MULTI, p, specimens, rounds=rounds)
    assert option.rounds == rounds
    assert_sound(option, Limits())
    assert option.expected_tests == pytest.approx(cost_by_unions(members(build(option)), p))


@pytest.mark.parametrize("method", Method)
def test_expected_tests_agree_with_a_simulation_through_the_decoder(method):
    option = best_option(method, 0.03, 60, Limits(32))
    design = build(option)
    used = [
        option.pools
        + len(work_through(design, true_flags(design, positive), positive, Clearing.RECONCILE)[0])
        for positive in (np.random.default_rng(1).random((500, 60)) < 0.03).tolist()
    ]
    assert abs(np.mean(used) - option.expected_tests) <= 3 * np.std(used) / math.sqrt(len(used))


@pytest.mark.parametrize("method", POOLED_METHODS)
def test_the_largest_batch_is_designed(method):
    design = build(best_option(method, 0.01, MAX_SPECIMENS, Limits(32)))
    aliquots = Counter(specimen for pool in members(design) for specimen in pool)
    assert sorted(aliquots) == list(range(MAX_SPECIMENS))
    assert len(set(aliquots.values())) == 1
    assert max(map(len, members(design))) <= 32


@seeded(100)
@given(prevalences, st.integers(1, 400), st.integers(1, 40))
def test_double_is_balanced_regular_and_shares_as_little_as_it_can(p, specimens, limit):
    design = build(best_option(Method.DOUBLE, p, specimens, Limits(limit)))
    a, b = ([pool.members for pool in design.pools if pool.round == letter] for letter in "AB")
    assert [specimen for pool in a for specimen in pool] == list(range(specimens))
    assert b == [tuple(range(first, specimens, len(b))) for first in range(len(b))]
    assert max(map(len, a)) - min(map(len, a)) <= 1
    assert max(sharing(design).values()) == math.ceil(specimens / len(a) / len(b) - 1e-9)


@pytest.mark.parametrize("pools", range(2, 14))
def test_paired_is_balanced_and_uses_no_pair_again_before_all_are_used(pools):
    every_pair = math.comb(pools, 2)
    for specimens in range(1, 2 * every_pair + 2):
        layout = Pairs(specimens, pools).layout()
        uses = Counter(map(tuple, layout.T.tolist()))
        assert all(first < second for first, second in uses)
        assert np.ptp(np.bincount(layout.ravel(), minlength=pools)) <= 1
        assert len(uses) == min(specimens, every_pair)
        assert max(uses.values()) - min(uses.values()) <= 1


def test_random_makes_pools_of_the_papers_size_from_its_seed():
    first, again, other = (build(best_option(Method.RANDOM, 0.01112, 96, seed=seed)) for seed in (7, 7, 8))
    assert first == again != other
    assert [len(pool) for pool in members(first)] == [23, 23, 23, 23, 4] * 2
    assert best_option(Method.RANDOM, 0.01112, 96, Limits(16)).pool_size == 16


def test_96_specimens_cost_the_known_figures():
    random = [best_option(Method.RANDOM, 0.01112, 96, seed=seed).expected_tests for seed in range(40)]
    assert np.mean(random) == pytest.approx(18.5, abs=0.1)
    assert best_option(Method.DOUBLE, 0.01112, 96).expected_tests == pytest.approx(16.35, abs=0.005)
    assert best_option(Method.PAIRED, 0.01112, 96).expected_tests == pytest.approx(15.13, abs=0.005)


@pytest.mark.parametrize("method", POOLED_METHODS)
def test_a_method_that_does_not_pay_still_makes_no_huge_pool(method):
    assert best_option(method, 0.5, 1000).pool_size <= 4


@seeded(40)
@given(st.floats(0.001, 0.25), st.integers(1, 200), st.integers(2, 40))
def test_single_is_the_best_of_all_divisions_even_uneven_ones(p, specimens, limit):
    best = [0.0]
    for total in range(1, specimens + 1):
        sizes = range(1, min(limit, total) + 1)
        best.append(min(best[total - size] + 1 + size * (1 - (1 - p) ** size) for size in sizes))
    assert best_option(Method.SINGLE, p, specimens, Limits(limit)).expected_tests == pytest.approx(best[-1])


@pytest.mark.parametrize(("p", "specimens", "limit"), [(0.01, 37, 32), (0.03, 61, 8), (0.06, 83, 32)])
def test_double_is_no_dearer_than_any_grid_filled_by_diagonals(p, specimens, limit):
    def grid(a, b):
        rows = [range(row, specimens, a) for row in range(a)]
        column_of = [(s + s // math.lcm(a, b)) % b for s in range(specimens)]
        return rows + [[s for s in range(specimens) if column_of[s] == column] for column in range(b)]

    counts = range(math.ceil(specimens / limit), 15)
    plain = min(cost_by_unions(grid(a, b), p) for a in counts for b in counts if a <= b)
    assert best_option(Method.DOUBLE, p, specimens, Limits(limit)).expected_tests <= plain + 1e-9


@pytest.mark.parametrize(("p", "specimens"), [(0.01, 150), (0.05, 470), (0.08, 246)])
def test_the_search_for_paired_finds_the_best_number_of_pools(p, specimens):
    best = min(pools + Pairs(specimens, pools).overlaps().expected_retests(p) for pools in range(3, 150))
    assert best_option(Method.PAIRED, p, specimens).expected_tests == pytest.approx(best)


@needs_shared
@pytest.mark.parametrize("method", [Method.SINGLE, Method.DOUBLE, Method.PAIRED])
def test_the_reference_costs_are_matched_or_beaten(method):
    for row in reference("batch-costs.csv"):
        limits = Limits(int(row["max_pool_size"]))
        option = best_option(method, float(row["prevalence"]), int(row["specimens"]), limits)
        assert round(option.expected_tests, 3) <= float(row[method]), row
