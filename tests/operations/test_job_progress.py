from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from django.db import connection
from django.test import Client

from labpool import progress
from labpool.lab.models import Job, Specimen
from labpool.lab.services.background import job_progress, jobs
from labpool.lab.services.intake import saving
from labpool.lab.services.planning import sensitivity
from labpool.progress import Stage
from tests.lab_driver import LabDriver
from tests.web.pages import text_of


@pytest.fixture
def lab(transactional_db):
    return LabDriver()


def importing(lab, assay, count):
    text = "barcode\n" + "".join(f"T{number}\n" for number in range(count))
    return jobs.import_specimens(user=lab.technician, assay=assay, upload=lab.upload(text))


def test_progress_is_seen_from_outside_while_the_job_holds_its_transaction(lab, monkeypatch, settings):
    pages, rest = lab.client(), Client(headers={"Authorization": f"Token {lab.token()}"})
    seen, search_key = [], saving.search_key

    def look():
        job = Job.objects.get()
        answer = rest.get(f"/api/v1/jobs/{job.pk}/").json()["progress"]
        seen.extend([text_of(pages.get(job.get_absolute_url())), answer, Specimen.objects.count()])
        connection.close()

    def pausing(barcode):
        if barcode == "T20":
            with ThreadPoolExecutor() as elsewhere:
                elsewhere.submit(look).result()
        return search_key(barcode)

    monkeypatch.setattr(saving, "search_key", pausing)
    job = importing(lab, lab.assay(), 40)
    page, answer, saved = seen
    assert "87% Saving the specimens" in page  # three stages and a half, of four
    assert (answer, saved) == ({"doing": "Saving the specimens", "percent": 87}, 0)
    assert (job.state, rest.get(f"/api/v1/jobs/{job.pk}/").json()["progress"]) == ("done", None)
    assert not list(Path(settings.LOCK_DIR).glob("*.progress"))


def test_each_kind_of_job_goes_through_all_its_stages(lab, monkeypatch):
    heard, watched = [], progress.watched
    monkeypatch.setattr(progress, "watched", lambda stages, tell: watched(stages, heard.append))

    def check(job, but=None):
        assert job.state == "done"
        stages = [stage for stage in job_progress.STAGES[job.kind] if stage != but]
        assert list(dict.fromkeys(report.doing for report in heard)) == stages
        assert heard[-1].percent > 50
        heard.clear()

    assay = lab.assay()
    check(importing(lab, assay, 16))
    check(jobs.make_batch(user=lab.technician, assay=assay, prevalence=0.1))
    monkeypatch.setattr(sensitivity, "default_batches", lambda specimens: 1)
    check(jobs.simulate(user=lab.technician, assay=assay.pk, prevalence=0.05, specimens=16))
    batch = assay.batches.get()
    lab.run(lab.plates(batch)[0], ["T1", "T6"])
    for name in ("worksheet", "retests", "results"):
        for extension in jobs.SLOW_FORMATS:
            job = jobs.batch_document(user=lab.technician, batch=batch, name=name, extension=extension)
            check(job, but=None if (name, extension) == ("worksheet", "pdf") else Stage.LISTING)


def test_parts_share_the_bar_and_it_never_goes_back():
    heard = []
    with progress.watched([Stage.PLANNING, Stage.POOLING], heard.append):
        for _ in progress.in_parts("ab"):
            for stage in (Stage.PLANNING, Stage.POOLING, Stage.WRITING, Stage.PLANNING):
                progress.begin(stage)
    assert [report.percent for report in heard] == [0, 0, 25, 25, 50, 75, 75]
    assert heard[-2].doing == "Saving the pools (2 of 2)"


def test_a_job_is_done_even_where_its_progress_cannot_be_written(lab, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(job_progress, "_path_of", lambda job: tmp_path / "file" / "progress")
    assert importing(lab, lab.assay(), 3).result["registered"] == 3
