import re

import pytest

from labpool.web.common.charts import Chart, linear_axis, log_axis
from tests.web.pages import text_of

PAPER = {"prevalence": "1,112 %", "specimens": 96, "max_pool_size": ""}


def ask(lab, **typed):
    return lab.client(lab.viewer).get("/planner/", typed)


def test_the_page_gives_the_paper_s_sizes_and_the_real_batch_s_costs(lab):
    page = ask(lab, **PAPER)
    for words in (
        "s₁ = 10",
        "s₂ = 23",
        "0.206",
        "0.145",
        "29% fewer",
        "Paired pooling needs about 15.1 tests",
    ):
        assert words in page.text
    rows = {row.method: row.option for row in page.context["rows"]}
    assert (round(rows["double"].expected_tests, 2), rows["double"].transfers) == (16.35, 192)


def test_an_assay_gives_its_estimate_limits_and_waiting_specimens_and_only_its_methods_are_recommended(lab):
    assay = lab.assay(prevalence=0.01, max_pool_size=24, max_aliquots=3)
    lab.register(assay, 80)
    page = ask(lab, assay=assay.pk)
    assert page.context["form"].cleaned_data == {
        "prevalence": 0.01,
        "specimens": 80,
        "max_pool_size": 24,
        "aliquots": 3,
        "retesting": "alone",
    }
    rows = {row.method: row for row in page.context["rows"]}
    assert rows["paired"].option.expected_tests < rows["double"].option.expected_tests
    assert (rows["double"].is_recommended, rows["paired"].is_permitted, rows["multi"].option) == (
        True,
        False,
        None,
    )
    assert "cannot use this design" in text_of(ask(lab, assay=assay.pk, max_pool_size="", prevalence="0.1"))


@pytest.mark.parametrize(
    "edge",
    [
        {"prevalence": "0"},
        {"prevalence": "0.0000001"},
        {"prevalence": "0.01"},
        {"prevalence": "45"},
        {"prevalence": "100"},
        {"specimens": 1},
        {"max_pool_size": 1},
        {"aliquots": 1},
    ],
)
def test_extreme_questions_get_an_answer_whose_marks_lie_on_the_charts(lab, edge):
    page = ask(lab, **PAPER | edge)
    assert sum(row.is_recommended for row in page.context["rows"]) == 1
    for chart in page.context["figures"].charts:
        numbers = [float(text) for mark in chart.paths for text in re.split("[ML ]", mark.path) if text]
        assert 0 <= min(numbers) <= max(numbers) <= 100


@pytest.mark.parametrize(
    "wrong",
    [{"prevalence": text} for text in ("", "nan", "101", "-1", "<some>")]
    + [{"specimens": "1e9"}, {"specimens": 0}, {"max_pool_size": "2.5"}, {"aliquots": 0}],
)
def test_an_absurd_value_is_named_and_kept(lab, wrong):
    form = ask(lab, **PAPER | wrong).context["form"]
    assert {name: form[name].value() for name in form.errors} == {
        name: str(text) for name, text in wrong.items()
    }


def test_rest_gives_the_figures_as_numbers_that_follow_the_paper_s_formula(lab):
    answer = lab.client().get("/api/v1/plan/curves/", {"prevalence": "1.112%", "max_pool_size": 32}).json()
    assert (answer["here"]["single_pool_size"], answer["here"]["double_pool_size"]) == (10, 23)
    assert len(answer["points"]) > 100
    for point in answer["points"]:
        p = point["prevalence"]
        least = min(1, *(2 / s + p + (1 - p) * (1 - (1 - p) ** (s - 1)) ** 2 for s in range(2, 33)))
        assert point["double_tests_per_specimen"] == pytest.approx(least)


def test_a_chart_puts_a_point_where_its_axes_say():
    up = linear_axis("", [-0.08, 0.37])
    chart = Chart("", "", log_axis("", 0.001, 0.1, [], str), up)
    chart.dot((0.01, 0.3), "", "")
    assert list(up.labels.values()) == ["-0.1", "0", "0.1", "0.2", "0.3", "0.4"]
    assert (chart.dots[0].x, chart.dots[0].y) == ("50.00", "20.00")
