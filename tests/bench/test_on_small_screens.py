"""The bench's laptop shows 1366 × 650, and its tablet is 820 wide."""

import pytest
from playwright.sync_api import expect

from tests.bench.bench_driver import worksheet
from tests.bench.test_guide_in_browser import fire, says

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]

LAPTOP, TABLET = {"width": 1366, "height": 650}, {"width": 820, "height": 1100}
LINES = "links => links.map(link => link.getClientRects().length)"


def assert_in_view(page, selector):
    assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
    assert page.locator(selector).count()
    for part in page.locator(selector).all():
        expect(part).to_be_in_viewport(ratio=0.99)


def test_the_guide_fits_a_laptop_with_its_lit_wells_in_view(lab, page):
    lab.log_in(page, lab.technician)
    page.set_viewport_size(LAPTOP)
    page.add_init_script("Date.now = () => 0")
    vessels = {"P": {"plate_size": 96}, "Q": {"plate_size": 384}, "T": {"vessel": "tubes", "tubes_a_run": 72}}
    for prefix, settings in vessels.items():
        batch = lab.batch(96, assay=lab.assay(max_pool_size=3, **settings), prefix=prefix)
        barcode, plate, _ = worksheet(batch)[-1]
        page.goto(f"/bench/{plate}/")
        says(page, "Scan the tube set" if "vessel" in settings else "Scan the plate")
        fire(page, plate, barcode)
        says(page, barcode)
        assert page.locator(".well.lit").count() == 2
        assert_in_view(page, ".well.lit, #answer .targets, #scan, #finish, .plate, .next")


def test_an_arrays_strokes_fit_a_laptop(lab, page):
    lab.log_in(page, lab.technician)
    page.set_viewport_size(LAPTOP)
    for prefix, size in (("P", 96), ("Q", 384)):
        assay = lab.assay(methods=["array"], plate_size=size)
        [plate] = lab.plates(lab.batch(96, assay=assay, prefix=prefix, method="array", prevalence=0.02))
        page.goto(f"/bench/{plate}/")
        for barcode in (plate.barcode, f"{prefix}R1"):
            with page.expect_navigation():
                page.keyboard.type(barcode + "\n")
        assert_in_view(page, ".slots, #stroke .button")


def test_a_long_barcode_keeps_to_one_line_in_tables(lab, page):
    prefix = "HARBOUR-LAB-2024-03-04-"
    batch = lab.finish(lab.batch(16, prefix=prefix), [f"{prefix}0003"])
    lab.log_in(page)
    for size in (LAPTOP, TABLET):
        page.set_viewport_size(size)
        for address in ("/specimens/", f"/batches/{batch.pk}/review/"):
            page.goto(address)
            assert set(page.locator("td a", has_text=prefix).evaluate_all(LINES)) == {1}
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
