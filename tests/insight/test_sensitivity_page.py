import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from labpool.accounts.models import AuditEntry
from labpool.lab.models import Job
from labpool.lab.services.planning import sensitivity
from labpool.lab.services.setup.dilution_record import DilutionRecord
from labpool.pooling import simulation

# Against a cut-off of 40, these ten survive pools of up to 2, 4, 8 and (the rest) 1,024.
CT_VALUES = [39.0, 38.0, 37.0, *[30.0] * 7]
ACCURACY = {"save": "", "sensitivity": "90", "specificity": "98", "least_sensitivity": "80"}


@pytest.fixture(autouse=True)
def _short_simulations(monkeypatch):
    monkeypatch.setattr(simulation, "_SPECIMENS_AT_ONCE", 20_000)


def page_of(assay):
    return f"/assays/{assay.pk}/sensitivity/"


def ct_file(text=None):
    return SimpleUploadedFile("ct.csv", (text or "Ct\n" + "\n".join(map(str, CT_VALUES))).encode())


def test_each_method_and_clearing_has_the_figures_that_probability_gives(lab):
    assay = lab.assay(max_pool_size=10, sensitivity=0.9, specificity=0.98)
    answer = lab.client().get(f"/api/v1{page_of(assay)}", {"prevalence": "1%", "specimens": 100}).json()
    rows = {(row["method"], row["clearing"]): row for row in answer["procedures"]}
    flagged = {others: 0.9 - (0.9 - 0.02) * 0.99**others for others in (9, 10)}
    assert len(rows) == 12
    assert rows["individual", "paper"]["sensitivity"] == 0.9
    assert [
        rows["single", "paper"][name] for name in ("sensitivity", "specificity", "tests")
    ] == pytest.approx([0.81, 1 - flagged[9] * 0.02, 10 + 100 * flagged[10]])
    assert rows["double", "paper"]["sensitivity"] == pytest.approx(0.729)
    assert rows["double", "reconcile"]["sensitivity"] > 0.8
    assert answer["dilution"] is None


def test_an_uploaded_list_shows_what_each_pool_size_misses_until_it_is_removed(lab):
    assay, client = lab.assay(), lab.client()
    page = client.post(page_of(assay), {"upload": "", "file": ct_file()}, follow=True)
    missed = {cost.pool_size: cost.missed for cost in page.context["dilution"].costs}
    assert [missed[size] for size in (1, 2, 3, 8, 32)] == pytest.approx([0, 0, 0.1, 0.2, 0.3])
    assert "30% at your limit of 32" in page.text
    assert client.post(page_of(assay), {"remove": ""}, follow=True).context["dilution"] is None


def test_the_least_sensitivity_is_previewed_and_once_saved_limits_real_batches(lab):
    assay, client = lab.assay(ct_values=CT_VALUES), lab.client()
    assert "at most 4<" in client.get(f"{page_of(assay)}allows/", {"least_sensitivity": "90"}).text
    assert AuditEntry.objects.first().action == "assay added"
    assert "pools of at most 8." in client.post(page_of(assay), ACCURACY, follow=True).text
    assert AuditEntry.objects.first().after == {
        "sensitivity": 0.9,
        "specificity": 0.98,
        "least_sensitivity": 0.8,
    }
    assert lab.batch(64, assay=assay, method="single", prevalence=0.001).pool_size == 8


@pytest.mark.parametrize(
    "wrong", [{"sensitivity": "0.95"}, {"specificity": ""}, {"least_sensitivity": "0.9"}]
)
def test_a_fraction_typed_for_a_percentage_is_refused_and_kept(lab, wrong):
    form = lab.client().post(page_of(lab.assay()), ACCURACY | wrong).context["accuracy"]
    assert {name: form[name].value() for name in form.errors} == wrong


@pytest.mark.parametrize("text", ["Ct\n30\nsoon\n", "Ct\n", "Ct\n30\n75\n", "30\n" * 10_001], ids=range(4))
def test_a_bad_list_is_refused_at_the_file_by_page_and_rest(lab, text):
    assay, client = lab.assay(ct_values=[31.0]), lab.client()
    page = client.post(page_of(assay), {"upload": "", "file": ct_file(text)})
    answer = client.post(f"/api/v1/assays/{assay.pk}/ct-values/", {"file": ct_file(text)})
    assay.refresh_from_db()
    assert list(page.context["ct_list"].errors) == [answer.json()["errors"][0]["field"]] == ["file"]
    assert assay.ct_values == [31.0]


def test_rest_uploads_and_removes_a_list_for_a_supervisor_only(lab):
    route = f"/api/v1/assays/{lab.assay(least_sensitivity=0.8).pk}/ct-values/"
    assert lab.client(lab.technician).post(route, {"file": ct_file()}).status_code == 403
    assert lab.client().post(route, {"file": ct_file()}).json()["max_pool_size"] == 8
    assert lab.client().delete(route).json() == {
        "least_sensitivity": 0.8,
        "max_pool_size": 32,
        "dilution": None,
    }


def test_a_technician_reads_the_page_but_changes_nothing(lab):
    assay, client = lab.assay(), lab.client(lab.technician)
    assert 'name="save"' not in client.get(page_of(assay)).text
    for typed in (ACCURACY, {"remove": ""}, {"upload": "", "file": ct_file()}):
        assert client.post(page_of(assay), typed).status_code == 403
    assert lab.client(lab.viewer).post(page_of(assay), {"simulate": ""}).status_code == 403


def test_a_longer_simulation_runs_as_a_job_and_is_shown_on_its_own_assay_only(
    lab, django_capture_on_commit_callbacks
):
    assay, client = lab.assay(ct_values=CT_VALUES), lab.client(lab.technician)
    with django_capture_on_commit_callbacks(execute=True):
        started = client.post(page_of(assay), {"simulate": "", "prevalence": "2", "specimens": 50})
    page, job = client.get(started.url, follow=True), Job.objects.get()
    quick = sensitivity.compare(DilutionRecord(assay), prevalence=0.02, specimens=50).procedures
    assert "From the longer simulation" in page.text
    assert page.context["comparison"] == job.result
    assert page.context["batch"].cleaned_data == {"prevalence": 0.02, "specimens": 50}
    assert [row["simulated_batches"] for row in job.result["procedures"]] == [
        16 * row.simulated_batches for row in quick
    ]
    for address, key in ((page_of(lab.assay()), job.pk), (page_of(assay), "nonsense")):
        assert "From the longer simulation" not in client.get(address, {"job": key}).text


@pytest.mark.parametrize(
    ("settings", "typed"),
    [
        ({"max_pool_size": 1, "least_sensitivity": 1.0}, {}),
        ({"least_sensitivity": 0.1}, {"prevalence": "0"}),
        ({}, {"prevalence": "100", "specimens": 1}),
    ],
)
def test_extreme_settings_still_give_shares(lab, settings, typed):
    page = lab.client().get(page_of(lab.assay(ct_values=CT_VALUES, **settings)), typed)
    rows = page.context["comparison"]["procedures"]
    assert rows
    assert all(0 <= row[name] <= 1 for row in rows for name in ("sensitivity", "sensitivity_under_dilution"))


@pytest.mark.parametrize("prefix", ["", "/api/v1"])
def test_the_studies_are_read_once_a_request(lab, prefix):
    assay, client = lab.assay(ct_values=CT_VALUES, least_sensitivity=0.8), lab.client()
    with CaptureQueriesContext(connection) as queries:
        assert client.get(prefix + page_of(assay), {"specimens": 8}).status_code == 200
    assert sum('"lab_study"."shifts"' in query["sql"] for query in queries) == 1
