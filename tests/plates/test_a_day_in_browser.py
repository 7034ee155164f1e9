"""A large lab's day in Chromium. What is in each well follows from the worksheets and the plates scanned."""

import csv
import io
import re
from collections import defaultdict

import pytest
from playwright.sync_api import expect

from tests.plates.pcr import moved
from tests.web.pages import scan
from tests.web.test_walkthrough import press

pytestmark = [pytest.mark.browser, pytest.mark.django_db(transaction=True)]
TUBES = [f"T{number:05d}" for number in range(1500)]
ORDERED = {"SARS": TUBES, "Flu": TUBES[::5]}
INFECTED = {"SARS": {"T00005", "T00042", "T00777", "T01499"}, "Flu": {"T00005", "T01200"}}


def choose_file(page, label, name, text):
    page.get_by_label(label).set_input_files({"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def table(page, address):
    return list(csv.DictReader(io.StringIO(page.request.get(address).body().decode("utf-8-sig"))))


def register_and_batch(page, assay):
    page.goto(f"/register/?assay={assay.pk}")
    rows = (
        f"{tube},R{n // 96},{n % 96 + 1}\n" for n, tube in enumerate(TUBES) if tube in ORDERED[assay.name]
    )
    choose_file(page, "Manifest or rack scan", "manifest.csv", "barcode,rack,position\n" + "".join(rows))
    press(page, f"Register {len(ORDERED[assay.name]):,} specimens")
    press(page, "Make a batch")
    page.get_by_role("radio", name="Double").check()
    press(page, "Make the batch")
    return page.url


def cts_of(page, batch, assay):
    """By plate and well, with the controls in their usual wells."""
    cts = defaultdict(lambda: {"G12": "24.0", "H12": "Undetermined"})
    for row in table(page, f"{batch}worksheet.csv"):
        wells = cts[row["plate"]]
        wells.setdefault(row["well"], "Undetermined")
        if row["barcode"] in INFECTED[assay]:
            wells[row["well"]] = "28.5"
    return dict(cts)


def test_1500_tubes_go_through_four_barcoded_plates_and_one_384_well_export_to_release(lab, page):
    lab.turn_on("aliases", "pcr_plates")
    lab.log_in(page)
    batches, deep_wells = {}, {}
    for name in ORDERED:
        assay = lab.assay(name=name, code=name, max_pool_size=12, prevalence=0.02)
        batches[name] = register_and_batch(page, assay)
        press(page, "Scan them")
        for plate, wells in sorted(cts_of(page, batches[name], name).items()):
            expect(page.get_by_role("heading", level=1)).to_contain_text(plate)
            expect(page.get_by_label("Its own barcode")).to_be_focused()
            barcode = f"DW/00{417 + len(deep_wells)}"
            deep_wells[barcode] = (name, wells)
            scan(page, barcode)
            expect(page.get_by_text(f"{barcode} now stands for {plate}")).to_be_visible()
        press(page, "Pipetting is done")
    assert len(deep_wells) == 4
    assert lab.specimen("T00005").tube.specimens.count() == 2

    page.goto("/pcr-plates/new/")
    page.get_by_label("into one of 384").click()
    on_deck = sorted(deep_wells, reverse=True)  # not in the order that they were made
    for barcode in (*on_deck, "QS384-0091"):
        scan(page, barcode)
    press(page, "Make the PCR plate")
    expect(page.locator("#sources a")).to_have_text([re.compile(barcode) for barcode in on_deck])

    rows = [
        f"{moved(position, quadrant)},{deep_wells[barcode][0]},{ct}\n"
        for quadrant, barcode in enumerate(on_deck, 1)
        for position, ct in deep_wells[barcode][1].items()
    ]
    choose_file(page, "Import its file", "QS384-0091 run.csv", "Well,Target,Cq\n" + "".join(rows))
    expect(page.get_by_text("controls passed")).to_be_visible()
    expect(page.locator(".notice.warning")).to_have_count(0)
    press(page, "Save these results")

    for name, batch in batches.items():
        page.goto(batch)
        press(page, "Lay out")
        press(page, "Enter results")
        for barcode in INFECTED[name]:
            page.get_by_placeholder("Well or label").fill(barcode)
            page.keyboard.press("Enter")
        page.get_by_label("The controls came out right").check()
        page.locator("#save-rest:visible, #save-marked:visible").first.click()
        press(page, f"Release the final results of {len(ORDERED[name]):,} specimens")
        expect(page.get_by_text("Everything is released.")).to_be_visible()
        assert {
            row["barcode"]: (row["outcome"], row["status"]) for row in table(page, f"{batch}results.csv")
        } == {
            tube: ("positive" if tube in INFECTED[name] else "negative", "released") for tube in ORDERED[name]
        }

    page.goto(lab.specimen("T00005").get_absolute_url())
    expect(
        page.get_by_text(re.compile(r"Stamped pool .* \(DW/00420\) into .* \(QS384-0091\)"))
    ).to_have_count(2)
