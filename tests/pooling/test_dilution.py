import math

import pytest

from labpool.pooling.decoding import Clearing
from labpool.pooling.design import Method
from labpool.pooling.dilution import diluted_sensitivity, largest_pool_size, share_missed
from labpool.pooling.planning import MAX_SPECIMENS, Limits, PlanError, best_option
from tests.pooling.oracles import reference_ct_values
from tests.shared_files import needs_shared

CT_VALUES = [20, 30, 35, 37, 39.5]


@pytest.mark.parametrize(("size", "share"), [(1, 0), (2, 0.2), (8, 0.2), (9, 0.4), (32, 0.4), (33, 0.6)])
def test_each_doubling_of_the_pool_costs_a_cycle(size, share):
    assert share_missed(CT_VALUES, size, 40) == pytest.approx(share)


def test_a_positive_already_past_the_cutoff_counts_as_missed():
    assert share_missed([20, 41], 1, 40) == 0.5


@pytest.mark.parametrize(
    ("least", "size"), [(1, 1), (0.81, 1), (0.8, 8), (0.6, 32), (0.4, 1024), (0, MAX_SPECIMENS)]
)
def test_a_least_sensitivity_limits_the_pool_size(least, size):
    assert largest_pool_size(iter(CT_VALUES), 40, least) == size


@pytest.mark.parametrize(
    ("field", "ask"),
    [
        ("ct_values", lambda: share_missed([], 10, 40)),
        ("ct_values", lambda: share_missed([30, math.nan], 10, 40)),
        ("ct_values", lambda: share_missed([0], 10, 40)),
        ("pool_size", lambda: share_missed([30], 0, 40)),
        ("cutoff", lambda: share_missed([30], 10, math.inf)),
        ("least_sensitivity", lambda: largest_pool_size([30], 40, 95)),
    ],
)
def test_a_refusal_names_its_field(field, ask):
    with pytest.raises(PlanError) as refusal:
        ask()
    assert refusal.value.field == field


def test_without_noise_a_lone_positive_is_found_if_it_survives_dilution():
    option = best_option(Method.SINGLE, 0, 10)
    found = diluted_sensitivity(option, 0, CT_VALUES, 40, Clearing.PAPER, noise=0)
    assert found == pytest.approx(0.6, abs=0.01)


def test_weak_positives_in_one_pool_add_up():
    option = best_option(Method.SINGLE, 0, 2)
    found = diluted_sensitivity(option, 0.3, [39.5], 40, Clearing.PAPER, noise=0)
    assert found == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize(("clearing", "share"), [(Clearing.PAPER, 0.25), (Clearing.RECONCILE, 0.75)])
def test_a_positive_on_the_cutoff_shows_in_each_pool_half_the_time(clearing, share):
    option = best_option(Method.DOUBLE, 0, 16, Limits(4))
    assert diluted_sensitivity(option, 0, [38], 40, clearing) == pytest.approx(share, abs=0.01)


@needs_shared
def test_real_positives_lose_19_percent_at_10_and_28_at_23():
    assert [round(share_missed(reference_ct_values(), size, 40), 2) for size in (10, 23)] == [0.19, 0.28]


@needs_shared
@pytest.mark.parametrize(
    ("method", "clearing", "share"),
    [("single", "paper", 0.83), ("double", "paper", 0.70), ("double", "reconcile", 0.77)],
)
def test_dilution_of_real_positives_hits_both_pools_at_once(method, clearing, share):
    option = best_option(method, 0.01112, 1000, Limits(32))
    found = diluted_sensitivity(option, 0.01112, reference_ct_values(), 40, Clearing(clearing), batches=3000)
    assert found == pytest.approx(share, abs=0.01)
