"""The README's first lab day, in Chromium, on the files in examples/."""

import csv
import io
from pathlib import Path

import pypdfium2
import pytest
from playwright.sync_api import expect

from labpool.accounts.services import first_account_key
from tests.shared_files import ROOT

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]
EXAMPLES = ROOT / "examples"


def press(page, name):
    page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first.click()


def downloaded_rows(page, link):
    with page.expect_download() as download:
        link.click()
    return list(csv.DictReader(io.StringIO(Path(download.value.path()).read_text("utf-8-sig"))))


def printed_text(page, name):
    content = page.request.get(page.get_by_role("link", name=name).get_attribute("href")).body()
    return " ".join(sheet.get_textpage().get_text_range() for sheet in pypdfium2.PdfDocument(content))


def wells_with_a_ct(export):
    rows = csv.DictReader(
        (EXAMPLES / export).read_text().split("[Results]\n")[1].splitlines(), delimiter="\t"
    )
    return {row["Well Position"] for row in rows if row["CT"] != "Undetermined"}


def test_a_new_lab_goes_from_its_first_account_to_released_results(page):
    page.goto(f"/welcome/{first_account_key()}/")
    page.get_by_label("Name of the lab").fill("Harbour lab")
    page.locator("[name=username]").fill("first")
    page.locator("[name=password]").fill("a-long-password")
    page.locator("[name=again]").fill("a-long-password")
    page.keyboard.press("Enter")

    press(page, "Set up an assay")
    expect(page.locator("main :is(input, select, textarea):visible")).to_have_count(8)
    expect(page.locator("main summary:visible")).to_have_count(1)
    page.get_by_label("Name", exact=True).fill("SARS-CoV-2")
    page.get_by_label("Largest validated pool").fill("32")
    press(page, "Set up the assay")

    expect(page.get_by_text("Subject, submitter")).to_be_hidden()
    page.get_by_label("Manifest or rack scan").set_input_files(EXAMPLES / "manifest.csv")
    press(page, "Register 96 specimens")
    press(page, "Make a batch")
    expect(page.get_by_role("radio", name="Double")).to_be_checked()
    press(page, "Make the batch")

    page.get_by_text("Downloads").click()
    worksheet = downloaded_rows(page, page.get_by_label("Worksheet as CSV"))
    page.keyboard.press("Escape")
    wells_of = {}
    for row in worksheet:
        wells_of.setdefault(row["barcode"], set()).add(row["well"])
    manifest = [
        row["barcode"] for row in csv.DictReader((EXAMPLES / "manifest.csv").read_text().splitlines())
    ]
    assert list(wells_of) == manifest
    printed = printed_text(page, "Print the worksheet")
    assert all(barcode in printed for barcode in manifest)
    assert worksheet[0]["plate"] in printed_text(page, "Print the plate map")

    press(page, "Enter results")
    page.get_by_label("Import its file").set_input_files(EXAMPLES / "pool-results-quantstudio.txt")
    expect(page.get_by_text("controls passed")).to_be_visible()
    expect(page.locator(".notice.warning")).to_have_count(0)
    press(page, "Save these results")

    positive = wells_with_a_ct("pool-results-quantstudio.txt")
    suspects = [barcode for barcode, wells in wells_of.items() if wells <= positive]
    assert len(suspects) == 4
    expect(page.locator("#retest-list tbody td:first-child")).to_have_text(suspects)
    expect(page.locator(".grid th.positive")).to_have_count(2)
    page.locator(".grid span.retest").click()
    expect(page.locator("#grid-choice a")).to_have_text(suspects)
    assert [
        row["barcode"] for row in downloaded_rows(page, page.locator("#retest").get_by_text("CSV"))
    ] == suspects

    press(page, "Lay out 4 retests")
    press(page, "Enter results")
    page.get_by_label("Import its file").set_input_files(EXAMPLES / "retest-results-cfx.csv")
    press(page, "Save these results")
    press(page, "Release the final results of 96 specimens")
    expect(page.get_by_text("Everything is released.")).to_be_visible()
    expect(page.get_by_text("14 used")).to_be_visible()

    retests = csv.DictReader((EXAMPLES / "retest-results-cfx.csv").read_text().splitlines())
    infected = {row["Sample"] for row in retests if row["Content"] == "Unkn" and row["Cq"] != "NaN"}
    results = downloaded_rows(page, page.locator("#release").get_by_text("CSV"))
    assert {row["barcode"]: row["outcome"] for row in results} == {
        barcode: "positive" if barcode in infected else "negative" for barcode in manifest
    }
    assert all(row["released_at"] for row in results)
    assert "Harbour lab" in printed_text(page, "Print the report")
