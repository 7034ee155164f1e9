import pytest
from playwright.sync_api import expect

from labpool.lab.models import Release, Specimen
from tests.web.pages import scan

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def places():
    return {specimen.barcode: specimen.place for specimen in Specimen.objects.waiting()}


def test_a_fast_scanner_fills_the_rack_in_order_and_a_duplicate_is_caught(lab, page):
    assay = lab.assay()
    lab.register(assay, 1)
    lab.log_in(page, lab.supervisor)
    page.goto("/register/")
    page.keyboard.type("0071\n]C10072")
    page.keyboard.press("Tab")
    page.keyboard.type("]C10072\ns0001\n0073\n")

    expect(page.locator("#refused")).to_contain_text("0073 was not added")
    expect(page.locator("#refused")).to_contain_text("S0001 is already registered (waiting, at SR1 A1)")
    expect(page.locator("#refused .notice")).to_have_count(2)
    assert "0073" not in places()  # the duplicate may stand in D1

    page.keyboard.press("Escape")
    page.keyboard.type("0073\n")
    expect(page.locator("#scanned a").first).to_have_text("0073")
    assert places() == {"S0001": "SR1 A1", "0071": "SR1 B1", "0072": "SR1 C1", "0073": "SR1 D1"}


def test_a_full_rack_takes_no_more_until_the_next_is_named(lab, page):
    lab.assay(rack_size=24)
    lab.log_in(page)
    page.goto("/register/")
    page.get_by_label("Rack", exact=True).fill("R1")
    page.get_by_label("Next position").fill("D6")
    page.keyboard.type("\nLAST\nOVER\n")
    expect(page.locator("#refused")).to_contain_text("OVER was not added")

    page.get_by_label("Rack", exact=True).focus()
    page.keyboard.type("R2\nOVER\n")
    expect(page.locator("#scanned li")).to_have_count(2)
    assert places() == {"LAST": "R1 D6", "OVER": "R2 A1"}


def test_a_finished_barcode_is_registered_again_only_once_confirmed(lab, page):
    lab.finish(lab.batch(4))
    lab.log_in(page)
    page.goto("/register/")
    page.keyboard.type("S0002\nNEXT\n")
    expect(page.locator("#refused")).to_contain_text("NEXT was not added")
    expect(page.locator("#refused")).to_contain_text("finished")
    assert places() == {}
    page.get_by_role("button", name="It is a new specimen").click()
    expect(page.locator("#scanned a")).to_have_count(1)
    assert places() == {"S0002": "A1"}


def test_a_scan_in_the_wrong_box_neither_loses_a_tube_nor_shifts_the_rack(lab, page):
    lab.assay()
    lab.log_in(page)
    page.goto("/register/")
    page.get_by_label("Next position").fill("C4")
    page.get_by_label("Rack", exact=True).fill("R1")
    for tube, box in (("TUBE1", "Rack"), ("TUBE2", "Next position"), ("TUBE3", "Cohort")):
        page.get_by_label(box, exact=True).focus()
        scan(page, tube)
        expect(page.locator("#refused")).to_contain_text(f"{tube} was not added")
        scan(page, tube)
        expect(page.locator("#scanned a").first).to_have_text(tube)
    page.get_by_label("Urgent").press("Space")
    scan(page, "TUBE4")
    expect(page.locator("#scanned a")).to_have_count(4)
    assert places() == {"TUBE1": "R1 C4", "TUBE2": "R1 D4", "TUBE3": "R1 E4", "TUBE4": "R1 F4"}
    assert set(Specimen.objects.values_list("cohort", flat=True)) == {""}

    page.get_by_label("Next position").fill("17")
    page.keyboard.type("\nTUBE5\n")
    expect(page.get_by_label("Next position")).to_have_value("18")
    page.get_by_label("Rack", exact=True).fill("R2")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Next position")).to_have_value("1")


def test_a_scan_on_any_other_page_opens_its_tube_instead_of_pressing_a_button(lab, page):
    batch = lab.batch()
    lab.run(lab.plates(batch)[0])
    lab.log_in(page)
    page.goto(batch.get_absolute_url())
    page.get_by_role("button", name="Release the final").focus()
    scan(page, "S0003")
    expect(page.get_by_role("heading", name="S0003")).to_be_visible()
    expect(page.locator(".heading")).to_contain_text("at SR1 C1")
    assert not Release.objects.exists()


def test_a_scan_replaces_one_that_was_refused(lab, page):
    [plate] = lab.plates(lab.batch())
    lab.log_in(page)
    page.goto(f"{plate.get_absolute_url()}alias/")
    field = page.get_by_label("Its own barcode")
    expect(field).to_be_focused()
    scan(page, "S0001")
    expect(page.get_by_text("is a specimen's tube")).to_be_visible()
    page.wait_for_load_state()
    expect(field).to_be_focused()
    scan(page, "DW17")
    expect(page.get_by_text(f"DW17 now stands for {plate}")).to_be_visible()
    plate.refresh_from_db()
    assert plate.alias == "DW17"


def test_the_methods_are_compared_again_as_the_prevalence_is_typed(lab, page):
    lab.register(lab.assay(), 96)
    lab.log_in(page)
    page.goto("/batches/new/")
    expect(page.get_by_role("radio", name="Double")).to_be_checked()
    page.get_by_role("radio", name="Single").check()
    page.get_by_label("At most").fill("90")
    expect(page.locator("#proposal dd").first).to_have_text("90")
    expect(page.get_by_role("radio", name="Single")).to_be_checked()
    page.get_by_role("radio", name="Double").check()
    page.get_by_label("At most").fill("")
    expect(page.locator("#proposal dd").first).to_have_text("96")
    page.get_by_label("Prevalence").fill("45")
    expect(page.get_by_role("radio", name="Individual")).to_be_checked()
    page.get_by_role("button", name="Make the batch").dblclick()
    expect(page.get_by_role("heading", name="Fill the plate")).to_be_visible()
    assert Specimen.objects.values("batch").distinct().count() == 1
    expect(page.locator("#skip")).to_have_text("Skip to the next step")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.get_by_role("link", name="Print the worksheet")).to_be_focused()
