import pytest

from labpool.pooling.cohorts import Cohort, plan_queue
from labpool.pooling.decoding import Clearing
from labpool.pooling.design import Method, Retesting
from labpool.pooling.dilution import diluted_sensitivity
from labpool.pooling.planning import Limits, best_option, plan
from labpool.pooling.sensitivity import Accuracy, performance
from labpool.pooling.trade_offs import Dilutes, options_by_size, trade_off

USUAL = [Method.INDIVIDUAL, Method.SINGLE, Method.DOUBLE]
CT_VALUES = tuple(16 + step / 4 for step in range(92))


def queue(*cohorts):
    def choose(together, prevalence):
        return plan(prevalence, sum(cohort.specimens for cohort in together), Limits(32), USUAL).recommended

    return plan_queue([Cohort(*cohort) for cohort in cohorts], choose)


def names(planned):
    return [[cohort.name for cohort in batch.cohorts] for batch in planned.batches]


def test_low_and_high_risk_are_batched_apart_and_save_a_quarter():
    planned = queue(("ward", 100, 0.15), ("staff", 900, 0.005))
    assert names(planned) == [["staff"], ["ward"]]
    assert planned.as_one.prevalence == pytest.approx(0.0195)
    assert planned.saving >= 0.25


def test_cohorts_that_are_alike_stay_together_and_the_riskiest_are_tested_alone():
    planned = queue(("a", 40, 0.01), ("b", 30, 0.012), ("c", 20, 0.5))
    assert names(planned) == [["a", "b"], ["c"]]
    assert planned.batches[1].option.method == Method.INDIVIDUAL
    assert queue(("a", 40, 0.01), ("b", 30, 0.012)).saving == 0


def test_each_of_many_cohorts_is_in_one_batch():
    planned = queue(*((number, 5, 0.002 * 1.09**number) for number in range(60)))
    assert [name for batch in names(planned) for name in batch] == list(range(60))
    assert planned.saving > 0.1


@pytest.mark.parametrize("clearing", Clearing)
@pytest.mark.parametrize("method", USUAL)
def test_retesting_alone_agrees_with_the_other_ways_to_these_figures(method, clearing):
    option, accuracy = best_option(method, 0.02, 200, Limits(16)), Accuracy(0.9, 0.98)
    point, known = (
        trade_off(option, 0.02, accuracy, clearing, 4000),
        performance(option, 0.02, accuracy, clearing, batches=500),
    )
    assert (point.found, point.tests) == pytest.approx((known.sensitivity, known.tests), rel=0.03)
    diluted = diluted_sensitivity(option, 0.02, CT_VALUES, 40, clearing, batches=1000)
    assert trade_off(option, 0.02, Dilutes(CT_VALUES, 40), clearing).found == pytest.approx(diluted, abs=0.02)


def test_with_ct_sub_pools_save_tests_and_lose_hardly_a_positive():
    alone, split = (
        trade_off(
            best_option(Method.SINGLE, 0.01, 1000, Limits(10), retesting=way),
            0.01,
            Dilutes(CT_VALUES, 40),
            Clearing.RECONCILE,
        )
        for way in Retesting
    )
    assert split.tests < 0.85 * alone.tests
    assert alone.found - 0.01 < split.found <= alone.found


def test_each_design_is_offered_once():
    options = options_by_size(0.01, 200, Limits(), [Method.INDIVIDUAL, Method.SINGLE], [3, 8, 64, 128])
    assert [(option.pool_size, option.runs) for option in options][:4] == [(1, 1), (3, 2), (8, 2), (8, 3)]
    assert len(options) <= 7
