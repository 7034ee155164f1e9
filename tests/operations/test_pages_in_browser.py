import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from labpool.lab.services.background import job_runs, jobs
from labpool.lab.services.inbox import inbox
from tests.operations.exports import export_of

pytestmark = pytest.mark.browser


def test_a_jobs_page_moves_on_by_itself_and_the_inbox_takes_a_scanned_plate(lab, page, monkeypatch):
    monkeypatch.setattr(jobs, "_send", lambda job: True)
    [plate] = lab.plates(lab.batch())
    job = jobs.import_specimens(user=lab.technician, assay=plate.assay, upload=lab.upload("barcode\nT1\n"))
    lab.log_in(page, lab.technician)
    page.goto(job.get_absolute_url())
    expect(page.get_by_text("Waiting to start")).to_be_visible()
    job_runs.run(job.pk)
    page.get_by_text("Registered 1 specimen.").wait_for()

    inbox.receive(name="pools.csv", stamp="1", data=export_of(plate).encode())
    item = inbox.receive(name="bare.csv", stamp="2", data=export_of(plate, False).encode())
    page.goto("/inbox/")
    assert Axe().run(page).violations_count == 0
    page.get_by_label("Plate of bare.csv").fill(plate.barcode)
    page.keyboard.press("Enter")
    page.wait_for_url(f"**/plates/{plate}/import/{item.upload_id}/")
