import pytest
from playwright.sync_api import expect

from labpool.lab.models import WellCall
from tests.lab_driver import THREE_ANALYTES
from tests.web.pages import scan

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]


def open_plate(lab, page, batch, user=None):
    [plate] = lab.plates(batch)
    lab.log_in(page, user or lab.technician)
    page.goto(plate.get_absolute_url())
    return plate


def well(page, position):
    return page.locator(f".well[data-position={position}]:visible")


def calls(value):
    current = WellCall.objects.filter(superseded_by=None, value=value)
    return set(current.values_list("well__position", "analyte"))


def positions(value):
    return {position for position, _ in calls(value)}


def test_positives_are_clicked_and_the_rest_confirmed_negative(lab, page):
    batch = lab.batch()
    plate = open_plate(lab, page, batch)
    for position in ("A1", "B1", "B1", "F1"):
        well(page, position).click()
    page.get_by_label("The controls came out right").check()
    page.get_by_role("button", name=f"Save, with the other {batch.pool_count - 2} negative").click()

    expect(page.get_by_role("heading", name=f"Batch {batch.pk}")).to_be_visible()
    assert positions("positive") == {"A1", "F1", "G12"}
    first, second = (lab.contents(plate.wells.get(position=position)) for position in ("A1", "F1"))
    assert lab.having(batch, "retest") == first & second != set()


def test_the_rest_negative_leaves_the_controls_and_the_page_says_so(lab, page):
    batch = lab.batch()
    open_plate(lab, page, batch)
    page.locator("#save-rest").click()
    expect(page.get_by_text("do not count until its controls are entered")).to_be_visible()
    assert set(lab.outcomes(batch).values()) == {"pending"}

    page.get_by_label("The controls came out right").check()
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("Nobody needs a retest.")).to_be_visible()


def test_a_plate_is_entered_with_keyboard_and_scanner_alone(lab, page):
    plate = open_plate(lab, page, lab.batch())
    page.locator("#find-well").focus()
    page.keyboard.type(plate.wells.get(position="A1").label + "\n")
    page.wait_for_timeout(150)  # any sooner, Tab is the end of the scan
    for key in (
        "Tab",
        "ArrowDown",
        "p",
        "ArrowDown",
        "i",
        "ArrowDown",
        "x",
        "Delete",
        "Tab",
        "Space",
        "Tab",
        "Enter",
    ):
        page.keyboard.press(key)
    expect(page.get_by_text("Saved")).to_be_visible()
    assert positions("positive") == {"A1", "B1", "G12"}
    assert positions("inconclusive") == {"C1"}
    assert "D1" in positions("negative")


def test_each_analyte_has_its_own_marks_and_an_invalid_well_clears_nobody(lab, page):
    batch = lab.batch(assay=lab.assay(analytes=THREE_ANALYTES))
    open_plate(lab, page, batch)
    well(page, "A1").click()
    page.get_by_role("button", name="COVID").click()
    well(page, "B1").click()
    page.locator("[data-brush=invalid]").click()
    well(page, "C1").click()
    well(page, "D1").click()
    page.keyboard.press("Delete")  # a slip, taken back for every analyte
    invalid = f"Invalid: C1 ({batch.pk}PA03)."
    expect(page.locator("#summary p")).to_have_text(
        [
            f"Flu A · Positive: A1 ({batch.pk}PA01). {invalid}",
            f"Flu B · Positive: none. {invalid}",
            f"COVID · Positive: B1 ({batch.pk}PA02). {invalid}",
        ]
    )
    page.locator("#save-rest").click()
    expect(page.get_by_text("Saved")).to_be_visible()
    assert calls("positive") == {("A1", "Flu A"), ("B1", "COVID")}
    assert calls("invalid") == {("C1", "Flu A"), ("C1", "Flu B"), ("C1", "COVID")}


def test_a_stale_page_saves_nothing_and_keeps_its_marks(lab, page):
    plate = open_plate(lab, page, lab.batch())
    well(page, "A1").click()
    lab.enter(plate, {"A1": "negative", "B1": "positive"}, user=lab.supervisor)
    page.locator("#save-rest").click()

    expect(page.get_by_text("was changed after this page was opened")).to_be_visible()
    expect(well(page, "A1")).to_have_attribute("data-call", "positive")
    expect(well(page, "B1")).to_have_attribute("data-call", "positive")
    assert WellCall.objects.count() == 2
    page.locator("#save-rest").click()
    expect(page.get_by_role("heading", name="Correct 1 call?")).to_be_visible()


def test_a_correction_shows_whom_it_affects_and_withdraws_their_results(lab, page):
    batch = lab.finish(lab.batch())
    plate = open_plate(lab, page, batch, lab.supervisor)
    members = lab.contents(plate.wells.get(position="A1"))
    well(page, "A1").click()
    expect(page.locator("#well .members button")).to_have_text(sorted(members))
    page.locator("#well .members button").first.click()
    expect(page.locator(".well.lit")).to_have_count(2)
    expect(well(page, "A1")).to_have_attribute("data-call", "negative")

    page.get_by_role("button", name="Correct a call").click()
    well(page, "A1").click()
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("#correction .fold td.code")).to_have_text(sorted(members))
    assert lab.having(batch, "retest") == set()

    page.get_by_label("Reason").fill("Misread the curve")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Saved 1 correction in run 1")).to_be_visible()
    expect(page.get_by_text(f"Withdrawn: the released result of {len(members)} specimens")).to_be_visible()
    assert lab.having(batch, "retest") == members


def test_a_scan_marks_its_own_well_and_presses_nothing_wherever_the_focus_is(lab, page):
    plate = open_plate(lab, page, lab.batch())
    well(page, "A1").click()
    scan(page, plate.wells.get(position="B1").label)
    well(page, "H1").focus()
    scan(page, "PA03")  # it starts with the key for positive
    page.get_by_label("The controls came out right").check()
    page.keyboard.press("Enter")
    scan(page, "D1")
    page.locator("#save-rest").focus()
    scan(page, "E1")
    assert not WellCall.objects.exists()

    page.locator("#save-rest").click()
    expect(page.get_by_text("Saved")).to_be_visible()
    assert positions("positive") == {"A1", "B1", "C1", "D1", "E1", "G12"}


def test_nothing_is_saved_while_a_well_that_was_asked_for_has_no_mark(lab, page):
    open_plate(lab, page, lab.batch())
    well(page, "A1").dblclick()
    scan(page, "NX-99")
    scan(page, "B1")
    page.get_by_role("button", name="only look").click()
    well(page, "C1").click()
    page.locator("#find-well").fill("D1")
    page.locator("#save-rest").click()
    expect(page.locator("#not-marked strong")).to_have_text(["D1 is not marked", "NX-99 is not marked"])
    assert not WellCall.objects.exists()

    page.keyboard.press("Escape")
    page.locator("#save-rest").click()
    expect(page.get_by_text("Saved")).to_be_visible()
    assert positions("positive") == {"A1", "B1"}


def test_a_file_with_warnings_is_saved_only_once_it_is_said_to_be_this_plates(lab, page):
    plate = open_plate(lab, page, lab.batch())
    lab.enter(plate, {"B1": "negative"})
    export = b"Well,Sample,Target,Cq\nA1,Stranger,N1,30\n"
    page.get_by_label("Import its file").set_input_files(
        {"name": "run.csv", "mimeType": "text/csv", "buffer": export}
    )
    page.get_by_label("The plate was run again").check()
    expect(page.get_by_role("heading", name="Run 2")).to_be_visible()
    page.get_by_role("button", name="Save these results").click()
    expect(page.get_by_label("I have checked")).to_be_focused()
    page.get_by_label("I have checked").check()
    page.get_by_role("button", name="Save these results").click()
    expect(page.get_by_text("Saved 1 call in run 2")).to_be_visible()
