import pytest

from labpool.lab.models import Batch
from labpool.lab.services.background import jobs
from labpool.lab.services.batching import batches
from tests.web.pages import answer, text_of

RISKS = {"staff": 0.005, "ward": 0.15}


@pytest.fixture
def assay(lab):
    assay = lab.assay()
    lab.register(assay, 180, cohort="staff")
    lab.register(assay, 20, prefix="W", cohort="ward")
    return assay


def test_one_request_makes_the_planned_batches_on_a_shared_plate(lab, rest, assay):
    lab.register(assay, 1, prefix="U", cohort="ward", urgent=True)
    asked = {"assay": assay.code, "prevalences": RISKS}
    plan = rest.post("batches/queue/", asked | {"preview": True})
    assert plan["saving"] > 0.2
    assert not Batch.objects.exists()
    made, again = (
        rest.post("batches/queue/", asked, expects=201, headers={"Idempotency-Key": "k"}) for _ in range(2)
    )
    assert made == again
    low, high = made["batches"]
    assert [(batch["cohort"], batch["specimens"]) for batch in (low, high)] == [("staff", 181), ("ward", 20)]
    assert low["pool_size"] > 4 * high["pool_size"]
    assert low["plates"] == high["plates"]
    assert low["expected_tests"] + high["expected_tests"] == pytest.approx(plan["expected_tests"] + 1)


def test_a_cohort_that_is_not_waiting_is_refused(rest, assay):
    rest.post("batches/queue/", {"assay": assay.code, "prevalences": {"wards": 0.1}}, expects=400)


def test_the_labs_own_history_brings_the_proposal_up(lab, assay):
    client, hint = lab.client(), f"/batches/queue/?assay={assay.pk}&hint"
    assert "fewer tests" not in text_of(client.get(hint))
    for cohort, positives in (("staff", 0), ("ward", 40)):
        tubes = lab.register(assay, 90, prefix=cohort, cohort=cohort)
        lab.finish(
            batches.make_batch(user=lab.technician, assay=assay, method="individual", barcodes=tubes),
            tubes[:positives],
        )
    assert "As 2 batches" in text_of(client.get(hint))
    page = client.get(f"/batches/queue/?assay={assay.pk}")
    for _ in range(2):
        assert "are made" in text_of(answer(client, page))
    assert (Batch.objects.count(), assay.specimens.waiting().count()) == (4, 0)


def test_a_lab_with_one_cohort_is_offered_nothing(lab):
    lab.register(lab.assay(), 8)
    assert b"batches/queue" not in lab.client().get("/batches/new/").content


def test_it_runs_as_a_job_too(lab, assay, django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True):
        job = jobs.make_queue(user=lab.technician, assay=assay, prevalences=RISKS)
    job.refresh_from_db()
    assert job.result["batches"] == list(Batch.objects.order_by("id").values_list("id", flat=True))
