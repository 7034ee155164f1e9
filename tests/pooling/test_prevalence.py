import math
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import replay
from labpool.pooling.limits import Limits, PlanError
from labpool.pooling.prevalence import (
    HISTORY_DAYS,
    Day,
    PooledEstimate,
    binomial_interval,
    cohort_estimate,
    estimate,
    pooled_estimate,
)
from tests.pooling.oracles import reference, seeded
from tests.shared_files import SHARED, needs_shared

HALF_CHI_SQUARED = 3.841459 / 2


def steady(specimens, positives, ages=range(14)):
    return [Day(age, specimens, positives) for age in ages]


@pytest.mark.parametrize("history", [[], [Day(0, 0, 0)], [Day(HISTORY_DAYS + 1, 100, 50)]])
@pytest.mark.parametrize("starting", [0, 0.01112, 1])
def test_with_no_history_the_estimate_is_the_starting_figure(history, starting):
    found = estimate(history, starting)
    assert (found.value, found.specimens, found.positives, found.days) == (starting, 0, 0, 0)
    assert found.lower <= starting <= found.upper


def test_a_long_history_outweighs_the_starting_figure_and_is_reported():
    found = estimate(iter(steady(1000, 50)), 0.001)
    assert found.value == pytest.approx(0.05, abs=0.001)
    assert 0.04 < found.lower < 0.05 < found.upper < 0.06
    assert (found.specimens, found.positives, found.days) == (14_000, 700, 14)


def test_recent_days_weigh_more():
    rising = estimate([Day(0, 1000, 100), Day(7, 1000, 10)], 0.01).value
    falling = estimate([Day(0, 1000, 10), Day(7, 1000, 100)], 0.01).value
    assert falling < 0.03 < 0.08 < rising


def test_a_break_does_not_wipe_the_history():
    assert estimate(steady(1000, 80, range(21, 35)), 0.01).value == pytest.approx(0.08, abs=0.005)


@pytest.mark.parametrize("starting", [0, 0.01])
def test_zero_positives_never_gives_zero(starting):
    assert 0 < estimate(steady(100_000, 0), starting).value < estimate(steady(10, 0), starting).value < 0.01


def test_a_cohort_leans_on_the_assay_until_it_has_history():
    assay = estimate(steady(1000, 10), 0.01)
    assert cohort_estimate([], assay).value == assay.value
    assert assay.value < cohort_estimate([Day(0, 10, 1)], assay).value < 0.02
    assert cohort_estimate(steady(500, 50), assay).value == pytest.approx(0.1, abs=0.005)


@seeded(100)
@given(st.lists(st.tuples(st.floats(-1, 100), st.integers(0, 10**6), st.floats(0, 1))), st.floats(0, 1))
def test_an_estimate_lies_within_its_interval(days, starting):
    found = estimate([Day(age, count, round(count * share)) for age, count, share in days], starting)
    assert 0 <= found.lower <= found.value <= found.upper <= 1


@pytest.mark.parametrize("day", [(0, 5, 6), (0, -1, 0), (math.nan, 5, 1), (0, math.inf, 1), (0, 5, math.nan)])
def test_an_impossible_day_is_refused(day):
    with pytest.raises(PlanError):
        Day(*day)


@pytest.mark.parametrize(("positives", "specimens"), [(1, 29), (81, 263)])
def test_the_binomial_bounds_lie_1_96_of_their_own_standard_errors_away(positives, specimens):
    scores = [
        (positives / specimens - bound) / math.sqrt(bound * (1 - bound) / specimens)
        for bound in binomial_interval(positives, specimens)
    ]
    assert scores == pytest.approx([1.959964, -1.959964])


def test_the_binomial_interval_at_its_edges():
    assert binomial_interval(0, 0) == (0, 1)
    assert binomial_interval(0, 20) == pytest.approx((0, 3.841459 / 23.841459))
    assert binomial_interval(20, 20) == pytest.approx((20 / 23.841459, 1))


def test_pools_of_one_size_give_the_closed_form():
    assert pooled_estimate([(10, 50, 7)]).value == pytest.approx(1 - (43 / 50) ** 0.1)


def test_mixed_pools_give_the_peak_of_the_likelihood_and_its_interval():
    groups = [(1, 4, 1), (8, 10, 2), (2000, 2, 2), (30, 6, 5)]

    def log_likelihood(p):
        return sum(x * math.log(1 - (1 - p) ** s) + (n - x) * s * math.log(1 - p) for s, n, x in groups)

    found = pooled_estimate(iter(groups))
    assert found.value == pytest.approx(
        max((i / 10**4 for i in range(1, 3000)), key=log_likelihood), abs=1e-4
    )
    drops = [log_likelihood(found.value) - log_likelihood(bound) for bound in (found.lower, found.upper)]
    assert drops == pytest.approx([HALF_CHI_SQUARED] * 2)
    assert found.lower < found.value < found.upper


def test_no_pools_no_positive_pools_and_all_positive_pools():
    assert pooled_estimate([]) == PooledEstimate(0, 0, 1)
    none, every = pooled_estimate([(10, 5, 0)]), pooled_estimate([(10, 5, 5)])
    assert (none.value, none.lower, every.value, every.upper) == (0, 0, 1, 1)
    assert none.upper == pytest.approx(1 - math.exp(-HALF_CHI_SQUARED / 50))
    assert every.lower == pytest.approx(1 - (1 - math.exp(-HALF_CHI_SQUARED / 5)) ** 0.1)


@pytest.mark.parametrize("group", [(0, 1, 0), (5, 2, 3), (5, 2, -1)])
def test_impossible_pools_are_refused(group):
    with pytest.raises(PlanError):
        pooled_estimate([group])


@needs_shared
def test_the_pooled_estimate_matches_the_cdc_tool():
    for row in reference("pooled-prevalence.csv"):
        columns = (map(int, row[name].split(";")) for name in ("pool_sizes", "n_pools", "positives"))
        found = pooled_estimate(zip(*columns, strict=True))
        assert found.value == pytest.approx(float(row["estimate"]), abs=1e-7)
        assert (found.lower, found.upper) == pytest.approx(
            (float(row["lower"]), float(row["upper"])), abs=1e-6
        )


def test_the_replay_follows_a_wave_in_any_daily_file(tmp_path, capsys):
    wave = [round(50 + 600 * math.exp(-(((day - 60) / 20) ** 2))) for day in range(120)]
    rows = [f"{date(2021, 1, 1) + timedelta(day)},{5000 - found},{found}" for day, found in enumerate(wave)]
    (tmp_path / "days.csv").write_text("\n".join(["day,negative,positive", "2020-12-31,5,1", *rows]))
    assert replay.main([str(tmp_path / "days.csv"), "--seeds", "1"]) == 0
    assert "over 120 days" in capsys.readouterr().out


def test_the_replay_plans_a_day_without_seeing_it():
    days = [replay.Results(date(2021, 1, 1), 500, 500)]
    pools_of_23 = 2 / 23 + 0.5 + 0.5 * (1 - 0.5**22) ** 2
    assert replay.planner(days, Limits(32), 1000, 0.01112, seed=0) == pytest.approx(pools_of_23)


@needs_shared
def test_the_replay_of_a_real_lab_is_within_3_5_percent_of_knowing_the_truth():
    days = replay.read_days(SHARED / "reference" / "daily-positivity.csv", 1000)
    ideal = replay.all_knowing(days, Limits(32))
    assert ideal == pytest.approx(0.261, abs=0.0005)
    assert replay.planner(days, Limits(32), 1000, 0.01, seed=0) <= ideal * 1.035
