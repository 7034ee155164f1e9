import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.lab_driver import LabDriver

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def test_the_pages_answer_as_one_types_and_pass_axe(page):
    lab = LabDriver()
    assay = lab.assay(ct_values=[39.0, *[30.0] * 9])
    lab.finish(lab.batch(assay=assay), {"S0003"})
    lab.log_in(page)

    page.goto("/planner/")
    prevalence = page.get_by_label("Prevalence (%)")
    prevalence.fill("x")
    expect(page.locator("#verdict")).to_contain_text("Give a percentage")
    prevalence.fill("40")
    expect(page.locator("#verdict")).to_contain_text("Test each specimen alone")
    expect(prevalence).to_be_focused()
    assert "prevalence=40" in page.url

    page.goto(f"/assays/{assay.pk}/sensitivity/")
    page.get_by_label("Least acceptable sensitivity").fill("95")
    expect(page.locator("#allows")).to_contain_text("pools of at most 2")

    page.goto(f"/assays/{assay.pk}/")
    assert Axe().run(page).response["violations"] == []

    page.goto("/audit/?action=specimens+registered")
    page.get_by_text("The whole entry").click()
    expect(page.get_by_text("S0016")).to_be_visible()
