import pytest
from playwright.sync_api import expect

from labpool.lab.models import Specimen
from tests.tubes.desk import places, put, specimen

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def test_tubes_are_scanned_once_for_two_assays_found_by_their_rack_and_rejected_together(lab, page):
    covid, flu = lab.assay(name="COVID"), lab.assay(name="Flu")
    put(lab, flu, "KNOWN", "OLD", "H12", reference="order 1")
    lab.turn_on("subjects", "bulk_changes", "racks")
    lab.log_in(page, lab.technician)
    page.goto("/register/")
    log, refused = page.locator("#scanned li"), page.locator("#refused")

    def describe(label, text, then_scan):
        page.get_by_label(label).fill(text)
        page.keyboard.type(f"\n{then_scan}\n")

    page.get_by_label("Rack", exact=True).fill("RK1")
    page.get_by_text("Subject, submitter and specimen type").click()
    describe("Reference", "order 2", "KNOWN")
    page.get_by_role("button", name="It is that tube").click()
    expect(log.first).to_contain_text("A2 + A1")
    page.get_by_label("Flu").check()
    describe("Family name", "Okafor", "T1")
    expect(log.first).to_contain_text("Okafor")
    page.keyboard.type("T2\n")
    expect(log).to_have_count(3)
    assert specimen(flu, "T2").subject is None

    describe("Family name", "Lindqvist", "T2")  # so soon that it could be the scanner's echo
    expect(refused).to_contain_text("already registered")
    page.keyboard.press("Escape")
    page.keyboard.type("T3\n")
    expect(refused).to_contain_text("were typed for T2")
    assert places(covid) == places(flu) == {"KNOWN": "RK1 A1", "T1": "RK1 B1", "T2": "RK1 C1"}

    page.goto("/specimens/")
    page.keyboard.type("rk1\n")
    expect(page.get_by_role("link", name="B1, T1, Waiting")).to_be_visible()
    page.get_by_role("link", name="Choose its specimens").click()
    page.get_by_label("Choose T2").first.check()
    page.get_by_label("Choose T1").last.click(modifiers=["Shift"])
    expect(page.locator("#chosen-count")).to_have_text("4 chosen")
    page.get_by_role("button", name="Reject").click()
    expect(page.get_by_label("Reason")).to_be_focused()
    page.keyboard.type("Dropped\n")
    expect(page.get_by_text("Rejected 4 specimens.")).to_be_visible()
    assert {item.barcode for item in Specimen.objects.waiting()} == {"KNOWN"}
