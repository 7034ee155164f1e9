from datetime import timedelta

import pytest
from django.utils.timezone import localtime

from labpool import clock
from labpool.formats.writers.tables import to_xlsx
from labpool.lab.models import Batch, Job, Specimen
from labpool.lab.services.background import job_runs, jobs
from labpool.refusals import Conflict, Forbidden, Refusal
from tests.lab_driver import LabDriver


@pytest.fixture
def lab(transactional_db):
    return LabDriver()


@pytest.fixture
def no_worker_comes(monkeypatch):
    monkeypatch.setattr(jobs, "_send", lambda job: True)


def importing(lab, text, assay=None):
    return jobs.import_specimens(user=lab.technician, assay=assay or lab.assay(), upload=lab.upload(text))


def files_of(count):
    tubes = [f"T{number}" for number in range(count)]
    yield "\n".join(tubes)
    yield "\r".join(["barcode", *tubes])
    yield ("barcode,cohort\r\n" + "".join(f"{tube},ward\r\n" for tube in tubes) + ",\r\n" * 60_000).encode(
        "utf-16"
    )
    yield "barcode,note\n" + "".join(f'{tube},"' + "line\n" * 26 + '"\n' for tube in tubes)
    yield "barcode,collected\n" + "".join(f"{tube},03/04/2024\n" for tube in tubes)
    yield to_xlsx(["barcode"], [[tube] for tube in tubes], title="Tubes")


def test_only_a_file_of_more_than_2000_specimens_is_queued_and_only_with_redis(lab, settings):
    small, large = ([lab.upload(data) for data in files_of(count)] for count in (2000, 2001))
    assert not any(jobs.should_queue(jobs.rows_in(upload)) for upload in large)
    settings.REDIS_URL = "redis://set-but-never-asked"
    assert [jobs.should_queue(jobs.rows_in(upload)) for upload in small + large] == [False] * 6 + [True] * 6


def test_without_redis_a_job_is_done_at_once_and_its_page_leads_to_the_result(lab):
    assay, client = lab.assay(), lab.client()
    imported = importing(lab, "barcode\nT1\nT2\n", assay)
    assert "Registered 2 specimens" in client.get(imported.get_absolute_url()).text
    assert (
        f"{localtime(imported.queued_at):%d %b %Y, %H:%M}".lstrip("0")
        in client.get(imported.get_absolute_url()).text
    )
    made = jobs.make_batch(user=lab.technician, assay=assay, limit=1)
    job_runs.run(made.pk)
    assert client.get(made.get_absolute_url()).url == Batch.objects.get().get_absolute_url()


def test_a_simulation_leads_back_to_its_page_with_the_job_in_the_query(lab, monkeypatch):
    monkeypatch.setattr(
        "labpool.lab.services.planning.sensitivity.simulate", lambda size: {"url": f"/x/?n={size}#end"}
    )
    job = jobs.simulate(user=lab.technician, size=5)
    assert lab.client().get(job.get_absolute_url()).url == f"/x/?n=5&job={job.pk}#end"


def test_a_viewer_cannot_start_a_simulation(lab):
    with pytest.raises(Forbidden):
        jobs.simulate(user=lab.viewer, assay=lab.assay().pk, prevalence=0.01, specimens=10)
    assert not Job.objects.exists()


def test_a_document_is_for_those_logged_in_and_is_kept_for_a_day(lab, client):
    job = jobs.batch_document(user=lab.viewer, batch=lab.batch(), name="worksheet", extension="csv")
    page, route = f"/jobs/{job.pk}/file/", f"/api/v1/jobs/{job.pk}/file/"
    job_runs.tidy()
    assert b"S0016" in lab.client().get(page).content == lab.client().get(route).content
    assert (client.get(page).status_code, client.get(route).status_code) == (302, 401)
    with clock.set_to(clock.now() + timedelta(hours=25)):
        job_runs.tidy()
    assert "kept for a day only" in lab.client().get(page, follow=True).text


def test_a_refusal_shows_its_rows_on_the_page_and_in_rest(lab):
    job = importing(lab, "barcode\nT1\n<b>\n<b>\n")
    assert (job.state, Specimen.objects.count()) == ("refused", 0)
    page = lab.client().get(job.get_absolute_url()).text
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert "4" in str(lab.client().get(f"/api/v1/jobs/{job.pk}/").json()["errors"])
    with pytest.raises(Conflict):
        jobs.try_again(user=lab.technician, job=job)


def test_a_question_is_answered_on_the_jobs_page(lab):
    job = importing(lab, "barcode,collected\nT1,03/04/2024\n")
    client = lab.client(lab.technician)
    assert "Month first" in client.get(job.get_absolute_url()).text
    client.post(f"/jobs/{job.pk}/again/", {"answer": "no"})
    assert Specimen.objects.get().collected_at.month == 3


def test_a_fault_after_the_work_undoes_it_and_its_owner_can_try_again(lab, monkeypatch):
    move_on = job_runs._move_on

    def fail_to_finish(job, **changes):
        if changes["state"] == "done":
            assert Specimen.objects.count() == 1
            raise OSError
        return move_on(job, **changes)

    with monkeypatch.context() as patch:
        patch.setattr(job_runs, "_move_on", fail_to_finish)
        job = importing(lab, "barcode\nT1\n")
    assert (job.state, Specimen.objects.count()) == ("failed", 0)
    with pytest.raises(Forbidden):
        jobs.try_again(user=lab.admin, job=job)
    stale = Job.objects.get()
    assert jobs.try_again(user=lab.technician, job=job).state == "done"
    assert jobs.try_again(user=lab.technician, job=stale).result["registered"] == 1


@pytest.mark.parametrize(("seconds", "state"), [(5, "queued"), (30, "done"), (4000, "failed")])
def test_a_job_that_no_worker_takes_is_run_by_whoever_waits_unless_it_is_stale(
    lab, no_worker_comes, seconds, state
):
    with clock.set_to(clock.now() - timedelta(seconds=seconds)):
        job = importing(lab, "barcode\nT1\n")
    assert lab.client().get(f"/api/v1/jobs/{job.pk}/").json()["state"] == state
    assert Specimen.objects.exists() == (state == "done")


def test_a_job_is_refused_before_it_is_queued_where_that_can_be_told(lab):
    assay = lab.assay()
    with pytest.raises(Forbidden):
        jobs.make_batch(user=lab.viewer, assay=assay)
    with pytest.raises(Refusal, match="control character"):
        jobs.make_batch(user=lab.technician, assay=assay, cohort="a\0b")
    assert not Job.objects.exists()
