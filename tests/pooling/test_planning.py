import json
import math
import pickle

import pytest

from labpool.pooling.design import Method
from labpool.pooling.planning import Limits, PlanError, best_option, build, parse_prevalence, plan
from tests.pooling.oracles import reference
from tests.shared_files import needs_shared

USUAL = (Method.INDIVIDUAL, Method.SINGLE, Method.DOUBLE)


def test_the_json_has_the_public_shape():
    answer = json.loads(json.dumps(plan(0.01112, 96, Limits(32), USUAL).as_json()))
    assert answer["prevalence"] == 0.01112
    assert [best["rounds"] for best in answer["optimum"]] == [1, 2, 3, 4, 5, 6]
    assert answer["optimum"][1] == {"rounds": 2, "pool_size": 23, "tests_per_specimen": 0.145109}
    assert answer["options"][2] == {
        "method": "double",
        "rounds": 2,
        "pools": 10,
        "pool_size": 20,
        "expected_tests": 16.353,
        "transfers": 192,
    }
    assert answer["recommended"] == "double"
    assert answer["reason"] == (
        "Double pooling needs about 16.4 tests instead of 96, against 19.8 for single pooling."
    )


def test_without_a_batch_there_is_only_the_optimum():
    assert set(plan(0.01, None).as_json()) == {"prevalence", "optimum", "reason"}


@pytest.mark.parametrize("p", [0, 5e-324, 1e-9, 0.999999, 1])
@pytest.mark.parametrize("specimens", [1, 2, 50])
def test_extreme_prevalences_give_finite_json(p, specimens):
    answer = json.loads(json.dumps(plan(p, specimens).as_json(), allow_nan=False))
    assert [option["method"] for option in answer["options"]] == list(Method)


@pytest.mark.parametrize(("specimens", "most"), [(96, 14.4), (384, 51), (1000, 122)])
def test_the_recommendation_meets_its_targets_at_one_percent(specimens, most):
    assert plan(0.01, specimens).recommended.expected_tests <= most


@needs_shared
def test_the_recommendation_beats_every_design_of_poolpy():
    ours = {specimens: plan(0.01, specimens).recommended.expected_tests for specimens in (96, 384, 1000)}
    assert all(
        ours[int(row["n"])] < float(row["expected_tests_p01"]) for row in reference("poolpy-designs.csv")
    )


@pytest.mark.parametrize(
    ("arguments", "method", "words"),
    [
        ((0.005, 384, Limits(10)), "single", "needs pools larger than the limit of 10"),
        ((0.2, 96, Limits(32)), "single", "against"),
        ((0.4, 96), "individual", "above about 30.7% prevalence"),
        ((0.01, 1), "individual", "a batch of 1 is too small"),
        ((0, 1), "individual", "a batch of 1 is too small"),
        ((0.01, 96, Limits(1)), "individual", "no permitted pooling method fits"),
        ((0.01, 96, Limits(32, 0)), "individual", "no permitted pooling method fits"),
        ((0.01, 96, Limits(2), [Method.INDIVIDUAL, Method.DOUBLE]), "individual", "at most 2 are too small"),
        ((0.5, 96, Limits(), [Method.DOUBLE]), "double", "alone (96) would cost no more"),
        ((0.01, 100, Limits(10), [Method.PAIRED, Method.DOUBLE]), "double", "about the same"),
    ],
)
def test_the_recommendation_says_why(arguments, method, words):
    answer = plan(*arguments)
    assert answer.recommended.method == method
    assert words in answer.reason


def test_the_limit_is_not_blamed_when_single_would_win_anyway():
    assert "limit" not in plan(0.2, 96, Limits(4)).reason


@pytest.mark.parametrize(("aliquots", "rounds"), [(0, {0}), (1, {0, 1}), (2, {0, 1, 2}), (3, {0, 1, 2, 3})])
def test_no_option_takes_more_aliquots_than_can_be_spared(aliquots, rounds):
    assert {option.rounds for option in plan(0.01, 1000, Limits(None, aliquots)).options} == rounds


def test_nothing_is_recommended_when_no_permitted_method_fits():
    answer = plan(0.01, 96, Limits(32, 1), [Method.DOUBLE])
    assert (answer.options, answer.recommended) == ((), None)


def test_multi_takes_its_cheapest_number_of_rounds():
    each = [best_option(Method.MULTI, 0.01, 1000, rounds=rounds).expected_tests for rounds in range(3, 7)]
    assert best_option(Method.MULTI, 0.01, 1000).expected_tests == min(each)


def test_individual_testing_makes_no_pools():
    option = best_option(Method.INDIVIDUAL, 0.01, 7)
    assert (option.expected_tests, option.transfers, option.pool_size, build(option).pools) == (7, 7, 1, ())


@pytest.mark.parametrize(
    ("field", "ask"),
    [
        *(("prevalence", lambda p=p: plan(p, 96)) for p in (math.nan, math.inf, -0.1, 1.1, "1%", None)),
        *(("specimens", lambda n=n: plan(0.01, n)) for n in (0, -1, 100_001, 10**30, 2.5, True)),
        *(("max_pool_size", lambda size=size: Limits(size)) for size in (0, -3, 10**12, math.nan)),
        ("aliquots", lambda: Limits(32, -1)),
        ("min_pool_size", lambda: Limits(min_pool_size=0)),
        ("method", lambda: plan(0.01, 96, methods=["triple"])),
        ("seed", lambda: plan(0.01, 96, seed=-1)),
        ("rounds", lambda: best_option(Method.MULTI, 0.01, 96, rounds=7)),
        ("rounds", lambda: best_option(Method.DOUBLE, 0.01, 96, rounds=3)),
        ("aliquots", lambda: best_option(Method.MULTI, 0.01, 96, Limits(32, 3), rounds=4)),
        ("specimens", lambda: best_option(Method.SINGLE, 0.01, 3, Limits(min_pool_size=4))),
        ("max_pool_size", lambda: best_option(Method.SINGLE, 0.01, 96, Limits(3, min_pool_size=4))),
    ],
)
def test_a_refusal_names_its_field(field, ask):
    with pytest.raises(PlanError, match=r"^[A-Z].*\.$") as refusal:
        ask()
    assert pickle.loads(pickle.dumps(refusal.value)).field == field


@pytest.mark.parametrize(
    ("text", "value"),
    [("0.01", 0.01), ("1%", 0.01), (" 1,112 % ", 0.01112), ("0,05", 0.05), (".5", 0.5), ("1e-3", 0.001),
     ("0", 0), ("100%", 1), ("2\u00a0%", 0.02)],
)  # fmt: skip
def test_a_prevalence_is_read_as_a_share_or_a_percentage(text, value):
    assert parse_prevalence(text) == value


@pytest.mark.parametrize("text", ["", "%", "5", "101%", "-1%", "nan", "inf", "1e999", "1%%", "0_1", "0.1.2"])
def test_anything_else_is_no_prevalence(text):
    with pytest.raises(PlanError, match="percentage such as 1%"):
        parse_prevalence(text)
