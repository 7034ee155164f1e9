import math

import numpy as np
import pytest

from labpool.pooling.decoding import Clearing, Outcome
from labpool.pooling.design import Method
from labpool.pooling.options import Option
from labpool.pooling.patterns import Rounds
from labpool.pooling.planning import Limits, PlanError, best_option, build
from labpool.pooling.sensitivity import ERROR_FREE, Accuracy, performance
from labpool.pooling.simulation import Batches
from tests.pooling.oracles import POOLED_METHODS, every_draw, reference, true_flags, work_through
from tests.shared_files import needs_shared


def grid(method, specimens, counts):
    rounds = len(counts)
    return Option(method, rounds, specimens, sum(counts), 0, 0, specimens * rounds, Rounds(specimens, counts))


def by_enumeration(design, p, accuracy, clearing):
    """Every batch and every error of a pool, through the real decoder, with error-free retests."""
    found = tests = 0
    for positive, weight in every_draw([p] * design.specimens):
        chances = [
            accuracy.sensitivity if holds else 1 - accuracy.specificity
            for holds in true_flags(design, positive)
        ]
        for flagged, chance in every_draw(chances):
            retested, outcomes = work_through(design, flagged, positive, clearing)
            found += weight * chance * outcomes.count(Outcome.POSITIVE)
            tests += weight * chance * (len(design.pools) + len(retested))
    return found / (p * design.specimens), tests


@pytest.mark.parametrize("method", POOLED_METHODS)
@pytest.mark.parametrize("clearing", Clearing)
def test_the_fast_simulation_retests_whom_the_decoder_does(method, clearing):
    option = best_option(method, 0.05, 30, Limits(8))
    design, lab, random = build(option), Batches(option.pattern.layout()), np.random.default_rng(2)
    positive = random.random((30, 101)) < 0.08
    holding = lab.pools_holding(positive)
    flagged, alone = (Accuracy(0.7, 0.9).calls(truth, random) for truth in (holding, positive))
    retested = lab.retested(flagged, alone, clearing)
    for batch in range(101):
        assert holding[:, batch].tolist() == true_flags(design, positive[:, batch])
        expected, _ = work_through(design, flagged[:, batch], alone[:, batch], clearing)
        assert set(np.flatnonzero(retested[:, batch])) == expected


@pytest.mark.parametrize(
    ("method", "counts", "clearing", "tolerance"),
    [
        (Method.SINGLE, (2,), Clearing.PAPER, 1e-9),
        (Method.SINGLE, (2,), Clearing.RECONCILE, 1e-9),
        (Method.DOUBLE, (2, 2), Clearing.PAPER, 1e-9),
        (Method.DOUBLE, (2, 3), Clearing.PAPER, 1e-9),
        (Method.DOUBLE, (2, 2), Clearing.RECONCILE, 0.005),
    ],
)
def test_the_figures_equal_those_of_every_possible_batch(method, counts, clearing, tolerance):
    option, accuracy = grid(method, 5, counts), Accuracy(0.8, 0.9)
    found = performance(option, 0.2, accuracy, clearing, alone=ERROR_FREE, batches=100_000)
    expected = by_enumeration(build(option), 0.2, accuracy, clearing)
    assert (found.sensitivity, found.tests) == pytest.approx(expected, rel=tolerance)


def test_single_pooling_by_hand():
    found = performance(grid(Method.SINGLE, 2, (1,)), 0.1, Accuracy(0.9, 0.8), Clearing.PAPER)
    assert found.sensitivity == pytest.approx(0.81)
    assert found.specificity == pytest.approx(1 - (0.1 * 0.9 + 0.9 * 0.2) * 0.2)
    assert found.tests == pytest.approx(1 + 2 * (0.19 * 0.9 + 0.81 * 0.2))
    assert found.simulated_batches == 0


def test_individual_testing_is_as_good_as_its_test():
    found = performance(best_option(Method.INDIVIDUAL, 0.1, 9), 0.1, Accuracy(0.9, 0.8), Clearing.RECONCILE)
    assert (found.sensitivity, found.specificity, found.tests) == pytest.approx((0.9, 0.8, 9))


@pytest.mark.parametrize("method", Method)
def test_error_free_tests_find_everything_at_the_planned_cost(method):
    option = best_option(method, 0.02, 96)
    found = performance(option, 0.02, ERROR_FREE, Clearing.RECONCILE)
    assert (found.sensitivity, found.specificity, found.tests) == pytest.approx((1, 1, option.expected_tests))


@pytest.mark.parametrize(
    ("method", "clearing", "sensitivity", "tests"),
    [
        ("single", "paper", 0.951, 0.200),
        ("double", "paper", 0.903, 0.140),
        ("double", "reconcile", 0.978, 0.155),
    ],
)
def test_reconciling_wins_back_what_a_second_pool_loses(method, clearing, sensitivity, tests):
    option = best_option(method, 0.01112, 1000, Limits(32))
    found = performance(option, 0.01112, Accuracy(0.95), Clearing(clearing), alone=ERROR_FREE, batches=5000)
    assert found.sensitivity == pytest.approx(sensitivity, abs=0.002)
    assert found.tests_per_specimen == pytest.approx(tests, abs=0.001)


def test_a_lone_positive_is_lost_only_if_both_its_pools_fail():
    option = best_option(Method.DOUBLE, 0.01, 96)
    first, again = (performance(option, 0, Accuracy(0.9), Clearing.RECONCILE, alone=ERROR_FREE) for _ in "12")
    assert first.sensitivity == pytest.approx(1 - 0.1**2, abs=0.004)
    assert first == again


@pytest.mark.parametrize("accuracy", [(1.1, 1), (1, -0.1), (math.nan, 1)])
def test_an_impossible_accuracy_is_refused(accuracy):
    with pytest.raises(PlanError):
        Accuracy(*accuracy)


@needs_shared
def test_single_and_error_free_squares_match_bingroup2():
    rows = reference("bingroup2-operating-characteristics.csv")
    comparable = [row for row in rows if row["algorithm"] == "D2" or row["Se"] == row["Sp"] == "1"]
    assert len(comparable) == 60
    for row in comparable:
        size = int(row["size"])
        is_single = row["algorithm"] == "D2"
        option = grid(Method.SINGLE, size, (1,)) if is_single else grid(Method.DOUBLE, size**2, (size, size))
        found = performance(
            option, float(row["p"]), Accuracy(float(row["Se"]), float(row["Sp"])), Clearing.PAPER
        )
        expected = [float(row[name]) for name in ("ET", "PSe", "PSp")]
        assert [found.tests, found.sensitivity, found.specificity] == pytest.approx(expected, abs=1e-9)
