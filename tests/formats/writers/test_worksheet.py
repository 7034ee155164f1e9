import re
from dataclasses import replace

from labpool.formats.strokes import Held, strokes_in
from labpool.formats.writers.worksheet import worksheet_pdf
from labpool.labware import Position
from tests.formats.writers.reading import assert_legible, page_texts, text_of
from tests.formats.writers.samples import HEADING, double_pooled, plates_of, transfer


def test_each_tube_has_a_row_with_both_wells_in_rack_order():
    transfers = double_pooled(200)
    text = text_of(worksheet_pdf(HEADING, transfers, plates_of(transfers)))
    rows = re.findall(r"(\w+) (S\d{9}) (\w+) 50 µL (\w+) (\w+) 50 µL (\w+)", text)
    pairs = zip(transfers[::2], transfers[1::2], strict=True)
    assert rows == [(a.position, a.barcode, str(a.well), a.pool, str(b.well), b.pool) for a, b in pairs]


def test_each_page_of_tubes_names_its_rack():
    pages = page_texts(worksheet_pdf(HEADING, double_pooled(100), []))
    assert "Rack R1 (continued)" in pages[1]
    assert "Rack R2 A1 S000000097" in pages[2]


def test_each_pool_lists_its_members_and_volume():
    transfers = double_pooled(9)
    text = text_of(worksheet_pdf(HEADING, transfers, plates_of(transfers)))
    assert (
        "41PB01 · D1 of plate LP0001 · 3 specimens · 150 µL S000000001 S000000004 S000000007 41PB02" in text
    )


def test_controls_are_listed_unless_voided():
    transfers = double_pooled(4)
    [plate] = plates_of(transfers)
    wells = [replace(well, voided=well.kind == "positive_control") for well in plate.wells]
    text = text_of(worksheet_pdf(HEADING, transfers, [replace(plate, wells=wells)]))
    assert "Negative control H12 LP0001" in text
    assert "Positive control" not in text


def test_with_several_plates_each_well_names_its_plate():
    transfers = double_pooled(9, pools_a_plate=3)
    text = text_of(worksheet_pdf(replace(HEADING, plates=("LP0001", "LP0002")), transfers, []))
    assert "S000000001 A1 LP0001 50 µL 41PA01 A1 LP0002 50 µL 41PB01" in text


def test_a_tube_may_go_to_one_well_or_many():
    transfers = [transfer("MANY", pool=f"41P{letter}01", well=f"{letter}7") for letter in "ABCDE"]
    transfers.append(transfer("URGENT", "", "", pool="", well="H9", volume=2.5))
    pdf = worksheet_pdf(HEADING, transfers, [], title="Retest worksheet")
    text = text_of(pdf)
    assert re.findall(r"([A-E])7 50 µL 41P\1", text) == list("ABCDE")
    assert "No rack position URGENT H9 2.5 µL alone" in text
    assert "Retest worksheet" in text
    assert_legible(pdf)


def test_an_empty_worksheet_says_so():
    assert "no tubes to pipette" in text_of(worksheet_pdf(HEADING, [], []))


def test_strokes_name_the_plate_by_its_own_barcode_and_each_volume():
    transfers = [transfer(), transfer("S2", position="A2", pool="42PA01", well="A2", volume=20)]
    [plate] = plates_of(transfers)
    held = dict.fromkeys(("41PA01", "42PA01"), Held.DOWN)
    strokes = strokes_in(transfers, held, {plate.barcode: plate.shape}, Position.parse)
    heading = replace(HEADING, aliases=(("LP0001", "DW778899"),))
    text = text_of(worksheet_pdf(heading, transfers, [plate], strokes=strokes))
    assert re.findall(r"into plate (\w+), (\d+) µL a tip", text) == [("DW778899", "50"), ("DW778899", "20")]
