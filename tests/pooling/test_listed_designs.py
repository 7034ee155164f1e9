"""Arrays, and a lab's own designs."""

import random

import pytest

from labpool.labware import Position, Shape
from labpool.pooling.decoding import Clearing
from labpool.pooling.design import Method, SpecialMethod
from labpool.pooling.dilution import diluted_sensitivity
from labpool.pooling.own_designs import breaches, check_matrix, own_option
from labpool.pooling.planning import Limits, PlanError, best_option, build, plan
from labpool.pooling.sensitivity import Accuracy, performance
from tests.pooling.oracles import cost_by_enumeration, cost_by_unions, members, reference, work_through
from tests.shared_files import needs_shared

MATRIX = {1: [1, 2, 3], 2: [3, 4, 5, 6], 4: [1, 3, 6, 7], 7: [7, 8]}


def array(slots, limits=None, prevalence=0.05):
    return best_option(SpecialMethod.ARRAY, prevalence, len(slots), limits or Limits(), slots=slots)


def slots(text):
    return [(word[0], Position.parse(word[1:])) for word in text.split()]


@pytest.mark.parametrize(("largest", "pools", "size"), [(32, 20, 12), (10, 28, 8), (6, 40, 6), (4, 48, 4)])
def test_a_full_rack_takes_28_strokes_at_any_limit(largest, pools, size):
    option = best_option(SpecialMethod.ARRAY, 0.01, 96, Limits(largest))
    assert (option.pools, option.pool_size, option.strokes, option.transfers) == (pools, size, 28, 192)
    assert option.expected_tests == pytest.approx(cost_by_unions(members(build(option)), 0.01))


def test_pools_are_rows_and_columns_of_one_rack_and_a_lone_tube_makes_none():
    option = array(slots("xA1 xB1 xA2 xB2 xA5 xD7 yA1 yA2"))
    assert [(pool.round, pool.number, pool.members) for pool in build(option).pools] == [
        ("A", 1, (0, 2, 4)),
        ("A", 2, (1, 3)),
        ("A", 3, (6, 7)),
        ("B", 1, (0, 1)),
        ("B", 2, (2, 3)),
    ]
    assert (option.transfers, option.strokes) == (12, 3 + 2 + 2 + 1)


@pytest.mark.parametrize("seed", range(8))
def test_an_array_with_gaps_keeps_the_limits_and_states_its_exact_cost(seed):
    chance, largest = random.Random(seed), 2 + seed % 3
    option = array(chance.sample([("R", at) for at in Shape(3, 5).positions("row")], 9), Limits(largest))
    assert all(2 <= len(pool) <= largest for pool in members(build(option)))
    assert option.expected_tests == pytest.approx(cost_by_enumeration(build(option), 0.05))


def test_an_array_is_refused_where_it_cannot_be_made():
    with pytest.raises(PlanError, match="Two tubes are recorded in A1"):
        array(slots("xA1 xA1"))
    with pytest.raises(PlanError, match="takes 2 of each specimen's aliquots"):
        array(slots("xA1 xA2"), Limits(max_pools_per_specimen=1))
    with pytest.raises(PlanError, match="No row or column makes a pool of 5"):
        array(slots("xA1 xA2"), Limits(min_pool_size=5))


def test_a_plan_has_the_array_only_when_asked():
    assert [option.method for option in plan(0.03, 96).options] == list(Method)
    asked = plan(0.03, 96, Limits(12), [Method.DOUBLE, SpecialMethod.ARRAY]).as_json()["options"]
    assert [(option["method"], option["strokes"]) for option in asked] == [("double", 192), ("array", 28)]


@pytest.mark.parametrize("specimens", [8, 6, 2])
def test_an_own_design_states_its_exact_cost_with_fewer_specimens_too(specimens):
    option = own_option(MATRIX, 0.1, specimens)
    assert option.expected_tests == pytest.approx(cost_by_enumeration(build(option), 0.1))
    assert [pool.number for pool in build(option).pools] == {8: [1, 2, 4, 7], 6: [1, 2, 4], 2: [1, 4]}[
        specimens
    ]


def test_sensitivity_counts_each_specimens_own_number_of_pools():
    option = array(slots("xA1 xB1 xA2 xB2 xA5 xD7"))  # four in two pools, one in one, one in none
    found = performance(option, 0.05, Accuracy(0.9, 1), Clearing.PAPER).sensitivity
    assert found == pytest.approx((4 * 0.9**3 + 0.9**2 + 0.9) / 6)
    assert diluted_sensitivity(option, 0, [39.9], 40, Clearing.PAPER, noise=0, batches=50) == pytest.approx(
        1 / 6
    )


def test_each_limit_that_a_design_breaks_is_named():
    assert breaches(MATRIX, 8, Limits(4, 3, 2)) == []
    found = " ".join(breaches(MATRIX, 8, Limits(3, 2, 3)))
    assert all(
        words in found for words in ("Pool 2 holds 4", "Pool 7 holds only 2", "Specimen 3 goes into 3")
    )
    with pytest.raises(PlanError, match="Pool 2 holds 4"):
        own_option(MATRIX, 0.01, 8, Limits(3))
    with pytest.raises(PlanError, match="takes 8 specimens at most"):
        own_option(MATRIX, 0.01, 9)


@pytest.mark.parametrize(
    ("matrix", "words"),
    [
        ({1: []}, "no specimen"),
        ({1: [0, 1]}, "from 1"),
        ({1: [1, 3]}, "Specimen 2 is in no pool"),
        ({1: [1, 1]}, "twice"),
        ({1: [10**9]}, "at most 10,000"),
        ({pool: [1] for pool in range(1, 14)}, "in 13 pools"),
        ({pool: range(1, 1000) for pool in range(1, 13)}, "too large"),
    ],
)
def test_a_matrix_that_is_no_design_is_refused(matrix, words):
    with pytest.raises(PlanError, match=words):
        check_matrix(matrix)


@needs_shared
def test_p_bests_real_run_finds_its_two_carriers():
    matrix = {}
    for row in reference("pbest-design.csv"):
        matrix.setdefault(int(row["pool"]), []).append(int(row["specimen"]))
    check_matrix(matrix)
    design = build(own_option(matrix, 0.005, 384))
    flagged = [bool(row["ct"]) for row in reference("pbest-results.csv")]
    carriers = [number in (72, 142) for number in range(1, 385)]
    assert work_through(design, flagged, carriers, Clearing.PAPER)[0] == {71, 141}
    questioned = {number - 1 for number in matrix[31]}
    assert work_through(design, flagged, carriers, Clearing.RECONCILE)[0] == {71, 141} | questioned
