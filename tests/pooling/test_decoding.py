"""Each rule by example, on a grid of four specimens:

      B1  B2
A1     0   1
A2     2   3
"""

import pytest

from labpool.pooling.decoding import Call, Clearing, Evidence, Outcome, PoolState, Verdict, Why, decide, merge

GRID = [(0, 1), (2, 3), (0, 2), (1, 3)]
A1, A2, B1, B2 = range(4)
CALLS = {"+": Call.POSITIVE, "-": Call.NEGATIVE, "?": Call.INCONCLUSIVE, "x": Call.INVALID}


def calls(signs):
    return [CALLS[sign] for sign in signs if sign != "."]


def by_place(text):
    """A word for each pool or specimen: its calls, or a dot for none."""
    return {place: calls(signs) for place, signs in enumerate(text.split())}


def decision(pools, alone="", clearing=Clearing.RECONCILE, **more):
    return decide(Evidence(4, GRID, by_place(pools), by_place(alone), **more), clearing)


def outcomes(*arguments, **more):
    return " ".join(verdict.outcome for verdict in decision(*arguments, **more).verdicts)


@pytest.mark.parametrize(
    ("signs", "merged"),
    [("+", "+"), ("--", "-"), ("x-", "-"), ("+x", "+"), ("xx", "x"), ("+-", "?"), ("-+-", "?"), ("?-", "?")],
)
def test_invalid_calls_give_way_and_disagreement_is_inconclusive(signs, merged):
    assert merge(calls(signs)) == CALLS[merged]


def test_no_calls_merge_to_none():
    assert merge([]) is None


@pytest.mark.parametrize("clearing", Clearing)
class TestEitherClearing:
    @pytest.mark.parametrize("pools", [". . . .", "- - - -", "+ - + -", "x x x x"])
    def test_rule_1_an_individual_positive_or_inconclusive_stands(self, clearing, pools):
        assert outcomes(pools, "+ ? +- x+", clearing) == "positive inconclusive inconclusive positive"

    def test_rule_2_an_individual_negative_stands_once_its_pools_are_explained(self, clearing):
        assert outcomes("+ + + +", "+ - - +", clearing) == "positive negative negative positive"

    def test_rule_3_a_pool_with_no_call_holds_its_members_even_beside_a_negative(self, clearing):
        assert outcomes("- - - .", "", clearing) == "negative pending negative pending"
        assert decision("- - - .", "", clearing).verdicts[1] == Verdict(
            Outcome.PENDING, Why.AWAITS_POOL, (B2,)
        )

    @pytest.mark.parametrize("pools", ["+ - + -", "? - + -", "+ - x -", "x - x -"])
    def test_rule_4_a_suspect_is_retested(self, clearing, pools):
        assert decision(pools, "", clearing).verdicts[0] == Verdict(Outcome.RETEST, Why.SUSPECT, (A1, B1))

    def test_rule_7_negative_pools_clear_and_are_named(self, clearing):
        verdicts = decision("x - - -", "", clearing).verdicts
        assert verdicts[0] == Verdict(Outcome.NEGATIVE, Why.CLEARED_BY_POOL, (B1,))
        assert verdicts[3] == Verdict(Outcome.NEGATIVE, Why.CLEARED_BY_POOL, (A2, B2))

    def test_a_specimen_never_pooled_needs_a_valid_call_of_its_own(self, clearing):
        verdicts = decide(Evidence(5, [], {}, by_place(". x xx - +")), clearing).verdicts
        assert " ".join(verdict.outcome for verdict in verdicts) == "pending retest invalid negative positive"

    def test_two_invalid_attempts_or_a_closed_tube_turn_a_retest_invalid(self, clearing):
        assert outcomes("+ + + +", "x xx . xx-", clearing, closed={2}).startswith("retest invalid invalid")
        assert decision("+ + + +", "xx", clearing).verdicts[0].why == Why.INVALID_TWICE

    def test_a_closed_tube_keeps_the_negative_that_its_pools_gave(self, clearing):
        assert outcomes("- - - -", "", clearing, closed={0}) == "negative negative negative negative"

    def test_pools_say_nothing_of_a_specimen_that_never_reached_them(self, clearing):
        assert outcomes("- - - -", "", clearing, missed={0}) == "invalid negative negative negative"

    def test_a_repeat_that_is_negative_does_not_undo_a_positive_pool(self, clearing):
        assert outcomes("+- - +- -", "", clearing).startswith("retest")

    def test_a_suspect_waits_for_the_repeat_of_an_invalid_pool(self, clearing):
        assert outcomes("x - + -", "", clearing, repeating={A1}).startswith("pending")

    def test_a_positive_in_a_negative_pool_is_pointed_out(self, clearing):
        assert decision("+ - - -", "+", clearing).false_negative_pools == {B1: [0]}


@pytest.mark.parametrize(
    ("pools", "alone", "reconcile", "paper"),
    [
        pytest.param("+ - + -", "-", "provisional retest retest negative", "negative " * 4, id="2 and 5"),
        pytest.param("+ - - -", "", "retest retest negative negative", "negative " * 4, id="5"),
        pytest.param("? - - -", "", "retest retest negative negative", "negative " * 4, id="5, inconclusive"),
        pytest.param(
            "+ - + -", "", "retest provisional provisional negative", "retest" + " negative" * 3, id="6"
        ),
        pytest.param(
            "+ - - .", "", "provisional pending negative pending", "negative pending " * 2, id="6, pending"
        ),
        pytest.param(
            "+ - + -", "+", "positive" + " negative" * 3, "positive" + " negative" * 3, id="explained"
        ),
    ],
)
def test_only_reconciling_follows_up_a_flagged_pool(pools, alone, reconcile, paper):
    assert outcomes(pools, alone) == reconcile
    assert outcomes(pools, alone, Clearing.PAPER) == paper.strip()


@pytest.mark.parametrize(
    ("alone", "more", "state"),
    [
        ("", {}, PoolState.OPEN),
        ("x", {}, PoolState.OPEN),
        ("+", {}, PoolState.EXPLAINED),
        ("-", {}, PoolState.UNEXPLAINED),
        ("?", {}, PoolState.UNEXPLAINED),
        ("", {"closed": {0}}, PoolState.UNEXPLAINED),
        ("- -", {}, PoolState.DISCORDANT),
        ("- xx", {}, PoolState.DISCORDANT),
        ("- -", {"signed_off": {A1}}, PoolState.SIGNED_OFF),
    ],
)
def test_where_a_flagged_pool_stands(alone, more, state):
    states = decision("+ - + -", alone, **more).pool_states
    assert (set(states), states[A1]) == ({A1, B1}, state)


def test_a_suspect_that_retests_negative_is_held_until_both_discordant_pools_are_signed_off():
    held = decision("+ - + -", "- - -", signed_off={A1}).verdicts[0]
    assert held == Verdict(Outcome.PROVISIONAL, Why.HELD_FOR_POOL, (B1,))
    assert outcomes("+ - + -", "- - -", signed_off={A1, B1}) == "negative negative negative negative"


def test_signing_off_never_clears_a_specimen_that_could_not_be_retested():
    assert outcomes("+ - - -", "-", closed={1}, signed_off={A1}) == "negative invalid negative negative"
