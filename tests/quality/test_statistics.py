import csv
import math
import random
from fractions import Fraction
from itertools import combinations
from statistics import median

import pytest
from scipy import stats

from labpool.formats.study_table import Pair, read_study
from labpool.lab.stats import agreement, westgard
from labpool.lab.stats.means import mean_of, t_95
from labpool.lab.stats.regression import passing_bablok
from labpool.lab.stats.shifts import extra_cycles
from tests.shared_files import SHARED, needs_shared


def line_by_angles(points):
    """Another way to the same line, in exact fractions: order the pairs by their angle from the
    falling diagonal, and take the plain median."""
    exact = [(Fraction(str(x)), Fraction(str(y))) for x, y in points]
    steps = [(x2 - x1, y2 - y1) for (x1, y1), (x2, y2) in combinations(exact, 2) if x2 + y2 != x1 + y1]
    steps.sort(key=lambda step: (step[1] - step[0]) / (step[1] + step[0]))
    middle = (steps[(len(steps) - 1) // 2], steps[len(steps) // 2])
    slope = sum(rise / run for run, rise in middle) / 2
    return float(slope), float(median(y - slope * x for x, y in exact))


def noisy(seed, count, decimals=2):
    luck = random.Random(seed)
    truths = [luck.uniform(15, 36) for _ in range(count)]
    return [(round(luck.gauss(ct, 0.8), decimals), round(luck.gauss(ct + 2, 0.8), decimals)) for ct in truths]


@pytest.mark.parametrize("decimals", [0, 1, 3])
def test_the_line_agrees_with_another_way_to_it_ties_and_all(decimals):
    for seed in range(12):
        points = noisy(seed, 8 + seed, decimals)
        line = passing_bablok(points)
        assert (line.slope, line.intercept) == pytest.approx(line_by_angles(points))


def test_without_falling_pairs_the_line_and_its_interval_are_theil_and_sens():
    points = [(x, x + 2 + random.Random(x).uniform(-0.45, 0.45)) for x in range(15, 38)]
    other = stats.theilslopes([y for _, y in points], [x for x, _ in points], method="joint")
    line = passing_bablok(points)
    assert (line.slope, line.intercept) == pytest.approx((other.slope, other.intercept))
    assert line.slope_interval == pytest.approx((other.low_slope, other.high_slope))


def test_an_outlier_does_not_move_the_line():
    line = passing_bablok([*((x, x + 2) for x in range(20, 30)), (15, 39)])
    assert (line.slope, line.intercept) == (1, 2)


@pytest.mark.parametrize(
    "points", [[(1, 2), (2, 3)], [(1, 1)] * 5, [(1, 1), (1, 2), (1, 3)], [(1, 9), (2, 5), (3, 1)]]
)
def test_some_points_fix_no_line(points):
    assert passing_bablok(points) is None


def test_students_interval_is_scipys():
    for freedom in (1, 2, 3, 4, 9, 29, 200):
        assert t_95(freedom) == pytest.approx(stats.t.ppf(0.975, freedom))
    values = [1.2, 2.5, 1.9, 2.2, 3.0]
    assert mean_of(values).interval == pytest.approx(
        tuple(stats.ttest_1samp(values, 0).confidence_interval())
    )


@needs_shared
def test_a_published_study_gives_its_authors_figures():
    path = SHARED / "reference" / "validation-pools-of-5.csv"
    result = agreement.analyse(read_study(path.read_bytes(), largest_pool=5), 5, 40, [])
    assert (result.found, round(result.shift.value, 3), round(result.shift.sd, 3)) == (30, 1.536, 1.090)
    rows = list(csv.reader(path.read_text().splitlines()))[1:]
    assert (result.line.slope, result.line.intercept) == pytest.approx(
        line_by_angles([row[2:] for row in rows])
    )
    assert result.verdict == "too_small"  # none of its positives is weak


def test_the_positives_needed_are_the_fewest_whose_interval_clears_85_percent():
    for missed in range(4):
        needed = agreement.positives_needed(missed)
        lows = [
            stats.binomtest(n - missed, n).proportion_ci(method="wilson").low for n in (needed - 1, needed)
        ]
        assert lows[0] < 0.85 <= lows[1]


def size_of_4(*, strong=16, weak=6, missed=0, negatives=(), history=()):
    cts = [(20 + n / 4, 22 + n / 4) for n in range(strong)] + [(38, 40)] * weak + [(38, 40.01)] * missed
    pairs = [Pair(str(n), 4, *both) for n, both in enumerate([*cts, *((None, ct) for ct in negatives)])]
    return agreement.analyse(pairs, 4, 40, history)


@pytest.mark.parametrize(
    ("study", "verdict", "said"),
    [
        ({"negatives": [None, 41]}, "supported", "at least 85% with 95% confidence"),
        ({"strong": 15}, "too_small", "With 21 positives, agreement could be as low as 84.5%"),
        ({"missed": 1}, "too_small", "with 1 missed takes 34"),
        ({"strong": 40, "weak": 5}, "too_small", "has 5 weak positives (Ct 35 or later) and needs 6"),
        ({"missed": 4}, "falls_short", "found 22 of 26"),
        ({"negatives": [None, 37]}, "in_doubt", "1 of 2 all-negative pools came up"),
        ({"history": [20, 20, 38, 38.1]}, "falls_short", "would lose 25.0%"),
    ],
)
def test_a_verdict_says_why(study, verdict, said):
    result = size_of_4(**study)
    assert result.verdict == verdict
    assert said in " ".join(result.reasons)


def test_measured_shifts_correct_the_theory_at_and_between_and_beyond_their_sizes():
    measured = {4: 2.5, 16: 5.5}
    assert [extra_cycles(size, measured) for size in (1, 2, 4, 8, 16, 32)] == [0, 1.25, 2.5, 4, 5.5, 6.5]
    assert extra_cycles(5, {}) == math.log2(5)


SETTLED = [25.5, 24.5] * 10  # mean 25
SD = math.sqrt(5 / 19)


@pytest.mark.parametrize(
    ("deviations", "rules"),
    [
        ([1.9], []),
        ([2.1], ["1-2s"]),
        ([-3.1], ["1-3s"]),
        ([2.1, 2.1], ["2-2s"]),
        ([2.1, 0, 2.1], ["1-2s"]),
        ([2.1, -2.1], ["R-4s"]),
        ([1.1] * 3, []),
        ([1.1] * 4, ["4-1s"]),
        ([0.1] * 9, []),
        ([0.1] * 10, ["10-x"]),
        ([0.1] * 5 + [-0.1] + [0.1] * 5, []),
        ([2.5, 3.5], ["1-3s", "2-2s"]),
    ],
)
def test_westgards_rules(deviations, rules):
    judged, _ = westgard.judge([(ct, True) for ct in [*SETTLED, *(25 + SD * z for z in deviations)]])
    assert not any(item.broken for item in judged[:20])
    assert list(judged[-1].broken) == rules


def test_the_limits_do_not_follow_a_slow_drift():
    judged, baseline = westgard.judge(
        [(ct, True) for ct in [*SETTLED, *(25 + n / 20 for n in range(1, 280))]]
    )
    assert (baseline.mean, baseline.sd) == pytest.approx((25, SD))
    assert all("1-3s" in item.broken for item in judged if item.ct > 26.6)


def test_a_jump_is_noticed_from_the_second_run_and_neither_it_nor_a_failed_run_sets_the_limits():
    judged, baseline = westgard.judge([(25, True), (39, True), (27, False), (25.4, True)])
    assert [list(item.broken) for item in judged] == [[], ["jump"], [], []]
    assert (baseline.mean, baseline.count) == (25.2, 2)
