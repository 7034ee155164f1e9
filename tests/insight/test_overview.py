from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from scipy.stats import binomtest

from labpool import clock
from labpool.lab.models import Tally
from labpool.lab.services.batching import batches
from labpool.lab.services.planning import overview, planner


@pytest.fixture(autouse=True)
def _noon():
    with clock.set_to(timezone.localtime().replace(hour=12, minute=0)):
        yield


def worked(lab, assay, prefix, count, positives, *, days_ago=0, hours=2, cohort=""):
    """Single pooling, finished without error. The first specimens are the positive ones."""
    start = clock.now() - timedelta(days=days_ago)
    with clock.set_to(start):
        barcodes = lab.register(assay, count, prefix=prefix, cohort=cohort)
        batch = batches.make_batch(user=lab.technician, assay=assay, method="single", prevalence=0.01)
    with clock.set_to(start + timedelta(hours=hours)):
        return lab.finish(batch, barcodes[:positives])


def rest(lab, assay, route, **query):
    return lab.client(lab.viewer).get(f"/api/v1/assays/{assay.pk}/{route}/", query)


def test_a_new_assay_s_page_rests_on_its_starting_figure_and_only_a_supervisor_can_edit(lab):
    assay = lab.assay(prevalence=0.02)
    page = lab.client(lab.technician).get(assay.get_absolute_url()).text
    assert all(words in page for words in ("2.0%", "starting figure", "No results since"))
    assert "/edit/" not in page
    assert "/edit/" in lab.client().get(assay.get_absolute_url()).text
    assert rest(lab, assay, "overview").json()["usage"] is None


def test_tests_and_turnaround_count_finished_batches_only(lab):
    assay = lab.assay(max_pool_size=4)
    worked(lab, assay, "A", 8, 1, days_ago=3, hours=30)  # 2 pools and 4 retests
    worked(lab, assay, "B", 8, 0, days_ago=3, hours=20)  # 2 pools
    worked(lab, assay, "C", 24, 0, days_ago=1, hours=3)  # 6 pools
    lab.run(lab.plates(lab.batch(8, assay=assay, prefix="D", method="single"))[0], {"D0001"})
    batches.cancel_batch(user=lab.supervisor, batch=lab.batch(8, assay=assay, prefix="E"), reason="Dropped")
    worked(lab, lab.assay(), "F", 8, 1)
    answer = rest(lab, assay, "overview").json()
    periods, [single] = answer["usage"].pop("periods"), answer["usage"].pop("methods")
    assert single == answer["usage"] | {"method": "single"}
    assert answer["usage"] == {
        "batches": 3,
        "specimens": 40,
        "tests_used": 14,
        "tests_predicted": pytest.approx(10 * (1 + 4 * (1 - 0.99**4))),
        "turnaround_hours": 3,  # most specimens were in the quick batch
    }
    assert [period["tests_used"] for period in periods] == [8, 6]
    Tally.objects.all().delete()  # as for a batch with no valid call
    assert rest(lab, assay, "overview").json()["usage"]["periods"] == periods
    assert "65%" in lab.client().get(assay.get_absolute_url()).text


def test_positivity_is_by_day_with_wilson_s_interval_and_by_week_over_a_year(lab):
    assay = lab.assay()
    for prefix, positives, days_ago in (("A", 1, 200), ("B", 1, 2), ("C", 2, 2), ("D", 0, 0)):
        worked(lab, assay, prefix, 10, positives, days_ago=days_ago)
    busy, clean = rest(lab, assay, "overview").json()["positivity"]
    assert busy["start"] == str(timezone.localdate(clock.now() - timedelta(days=2)))
    assert (busy["value"], clean["value"]) == (0.15, 0)
    assert (busy["lower"], busy["upper"]) == pytest.approx(binomtest(3, 20).proportion_ci(method="wilson"))
    weeks = overview.overview(assay, 365).positivity
    assert {week.start.weekday() for week in weeks} == {0}
    assert sum(week.specimens for week in weeks) == 40
    assert "Each week" in lab.client().get(assay.get_absolute_url(), {"days": 365}).text


def test_cohorts_show_the_estimates_that_their_batches_would_be_planned_with(lab):
    assay = lab.assay()
    worked(lab, assay, "A", 10, 3, days_ago=2, cohort="<Ward>")
    worked(lab, assay, "B", 20, 0, cohort="School")
    school, ward = rest(lab, assay, "overview").json()["cohorts"]
    assert (ward["cohort"], ward["positives"], ward["specimens"]) == ("<Ward>", 3, 10)
    assert ward["value"] == planner.propose(assay, 10, cohort="<Ward>").prevalence > school["value"] > 0
    assert rest(lab, assay, "prevalence", cohort="<Ward>").json() == ward
    assert "&lt;Ward&gt;" in lab.client().get(assay.get_absolute_url()).text


@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        ({"prevalence": 0.30}, None),
        ({"prevalence": 0.31}, "30.7%"),  # 1 − 3^(−1/3)
        ({"prevalence": 0.30, "max_pool_size": 2}, "29.3%"),  # 1 − 2^(−1/2)
        ({"prevalence": 0.5, "max_pool_size": 1}, None),
        ({"prevalence": 0.5, "methods": ["individual"]}, None),
    ],
)
def test_the_warning_comes_where_this_assay_s_pooling_stops_paying(lab, settings, limit):
    warning = overview.pooling_warning(lab.assay(**settings))
    assert f"Above {limit}" in warning if limit else warning == ""


def test_a_wave_in_the_results_brings_the_warning_to_the_page(lab):
    assay = lab.assay(prevalence=0.2)
    worked(lab, assay, "A", 40, 30)
    assert "Above 30.7% pooling takes more tests" in lab.client().get(assay.get_absolute_url()).text


def test_the_page_reads_no_specimens_and_its_queries_do_not_grow(lab):
    assay, client, counts = lab.assay(), lab.client(), []
    client.get("/audit/")
    for prefix in "ABC":
        worked(lab, assay, prefix, 6, 0, days_ago=len(counts), cohort=prefix)
        with CaptureQueriesContext(connection) as queries:
            client.get(assay.get_absolute_url())
        assert not [query for query in queries if "lab_specimen" in query["sql"]]
        counts.append(len(queries))
    assert len(set(counts)) == 1


@pytest.mark.parametrize("days", ["0", "9999", "week"])
def test_an_impossible_span_is_refused_by_rest_and_ignored_by_the_page(lab, days):
    assay = lab.assay()
    assert rest(lab, assay, "overview", days=days).json()["errors"][0]["field"] == "days"
    assert lab.client().get(assay.get_absolute_url(), {"days": days}).context["days"] == 90
