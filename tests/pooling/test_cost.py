import math

import pytest
from scipy.special import lambertw

from labpool.pooling import cost
from labpool.pooling.limits import MAX_SPECIMENS, Limits, PlanError
from tests.pooling.oracles import reference
from tests.shared_files import needs_shared

P10 = 0.01112
PREVALENCES = [0.0001, 0.001, 0.005, P10, 0.02, 0.054, 0.1, 0.2]


def formula(p, size, rounds):
    return rounds / size + p + (1 - p) * (1 - (1 - p) ** (size - 1)) ** rounds


@pytest.mark.parametrize(
    ("rounds", "size", "tests"), [(1, 10, 0.2058), (2, 23, 0.1451), (3, 36, 0.1280), (4, 48, 0.1221)]
)
def test_the_papers_example_is_reproduced(rounds, size, tests):
    assert cost.best_pool_size(P10, rounds) == size
    assert cost.tests_per_specimen(P10, size, rounds) == pytest.approx(tests, abs=5e-5)


def test_the_papers_47_for_four_rounds_costs_a_hair_more():
    assert round(cost.tests_per_specimen(P10, 47, 4) - cost.tests_per_specimen(P10, 48, 4), 5) == 0.00002


def test_double_saves_almost_30_percent_in_the_papers_example():
    assert 0.29 < cost.saving_of_double(P10) < 0.30


def test_double_saves_a_tenth_up_to_5_4_percent_and_loses_above_about_12():
    assert all(cost.saving_of_double(step / 1000) >= 0.1 for step in range(1, 55))
    assert cost.saving_of_double(0.056) < 0.1
    assert cost.saving_of_double(0.1) > cost.saving_of_double(0.115) > 0 > cost.saving_of_double(0.125)


def test_double_needs_room():
    assert all(cost.saving_of_double(step / 1000, Limits(5)) <= 0 for step in range(1, 50))
    assert cost.saving_of_double(0.013, Limits(10)) < 0 < cost.saving_of_double(0.015, Limits(10))


def test_lambert_gives_exactly_ten_at_the_papers_prevalence():
    assert cost.single_size_by_lambert(P10) == pytest.approx(10, abs=0.005)


@pytest.mark.parametrize("p", [1e-300, 1e-30, 1e-9, *PREVALENCES, 0.3, 0.4, 0.41, 0.418])
def test_lambert_agrees_with_scipy(p):
    log_q = math.log1p(-p)
    expected = 2 * lambertw(-math.sqrt(-log_q) / 2).real / log_q
    assert cost.single_size_by_lambert(p) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("p", PREVALENCES)
@pytest.mark.parametrize(
    ("rounds", "solve"), [(1, cost.single_size_by_lambert), (2, cost.double_size_by_derivative)]
)
def test_the_real_optimum_is_a_minimum_beside_the_best_whole_size(p, rounds, solve):
    size = solve(p)
    assert cost.best_pool_size(p, rounds) in (math.floor(size), math.ceil(size))
    assert formula(p, size, rounds) < min(formula(p, size * 0.999, rounds), formula(p, size * 1.001, rounds))


@pytest.mark.parametrize("p", [0, 0.6, 1])
def test_there_is_no_real_optimum_where_the_cost_only_falls(p):
    assert cost.single_size_by_lambert(p) is None
    assert cost.double_size_by_derivative(p) is None


@pytest.mark.parametrize("p", PREVALENCES[1:])
@pytest.mark.parametrize("rounds", range(1, 7))
@pytest.mark.parametrize("limit", [None, 16])
def test_the_best_size_is_that_of_a_plain_search(p, rounds, limit):
    best = min(range(2, (limit or 2000) + 1), key=lambda size: formula(p, size, rounds))
    assert cost.best_pool_size(p, rounds, limit) == (best if formula(p, best, rounds) < 1 - 1e-9 else 1)


@pytest.mark.parametrize("p", [0.31, 0.5, 1])
def test_where_pooling_does_not_pay_the_optimum_is_to_test_alone(p):
    assert [cost.optimum(p, k) for k in range(1, 7)] == [cost.Optimum(k, 1, 1.0) for k in range(1, 7)]


def test_with_no_positives_the_best_pool_is_the_largest_allowed():
    assert cost.best_pool_size(0, 2, 32) == 32
    assert cost.best_pool_size(0, 2) == MAX_SPECIMENS


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        (Limits(), 1 - 3 ** (-1 / 3)),
        (Limits(2), 1 - 2 ** (-1 / 2)),
        (Limits(min_pool_size=8), 1 - 8 ** (-1 / 8)),
        (Limits(1), 0),
        (Limits(max_pools_per_specimen=0), 0),
    ],
)
def test_pooling_stops_paying_where_a_pool_is_negative_once_in_its_size(limits, expected):
    assert cost.break_even_prevalence(limits) == pytest.approx(expected)


@pytest.mark.parametrize("arguments", [(math.nan, 10, 1), (0.01, 0, 1), (0.01, math.inf, 1), (0.01, 10, 0)])
def test_absurd_arguments_are_refused(arguments):
    with pytest.raises(PlanError):
        cost.tests_per_specimen(*arguments)


@needs_shared
def test_single_pooling_matches_the_cdc_table():
    rows = reference("cdc-dorfman-300.csv")
    ours = [300 * cost.tests_per_specimen(float(row["p"]), int(row["pool_size"]), 1) for row in rows]
    assert ours == pytest.approx([float(row["formula"]) for row in rows], abs=0.00051)
