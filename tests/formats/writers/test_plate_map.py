from dataclasses import replace

import pypdfium2
import pytest

from labpool.formats.documents import MapWell, Paper, PlateMap
from labpool.formats.errors import CannotWrite
from labpool.formats.writers.plate_map import plate_map_pdf
from labpool.labware import PLATE_SHAPES, FillOrder, Position
from tests.formats.writers.reading import assert_legible, page_texts, picture, scanned, text_of
from tests.formats.writers.samples import HEADING, double_pooled, plates_of


def middle_of(text_page, word):
    """Where the word first stands, as a word of its own."""
    index, length = text_page.search(word, match_case=True, match_whole_word=True).get_next()
    left, bottom, _, top = text_page.get_charbox(index)
    return (left + text_page.get_charbox(index + length - 1)[2]) / 2, (bottom + top) / 2


@pytest.mark.parametrize(("size", "well"), [(96, "F10"), (384, "N22")])
def test_a_well_stands_under_its_number_and_beside_its_letter(size, well):
    plate = PlateMap("LP0001", PLATE_SHAPES[size], [MapWell(Position.parse(well), "specimen", "XYZ")])
    text_page = pypdfium2.PdfDocument(plate_map_pdf(HEADING, [plate]))[0].get_textpage()
    x, y = middle_of(text_page, "XYZ")
    assert x == pytest.approx(middle_of(text_page, well[1:])[0], abs=2)
    assert y == pytest.approx(middle_of(text_page, well[0])[1], abs=7)


@pytest.mark.parametrize("paper", Paper)
@pytest.mark.parametrize("size", [96, 384])
def test_a_full_plate_of_pools_fits_one_page(size, paper):
    places = PLATE_SHAPES[size].positions(FillOrder.COLUMN)
    wells = [MapWell(place, "pool", f"1041PB{n:02}", 32, 1600) for n, place in enumerate(places, 1)]
    pdf = plate_map_pdf(replace(HEADING, paper=paper), [PlateMap("LP0001", PLATE_SHAPES[size], wells)])
    [page] = page_texts(pdf)
    assert all(well.label in page.replace(" ", "") for well in wells)
    assert f"{size} pools of 32, 1600 µL" in page
    assert_legible(pdf)


@pytest.mark.parametrize("barcode", ["LP0001", "0012345", "=a<b>\\n", "Планшет-7", "PLATE" * 13])
def test_the_plates_barcode_scans_at_150_dpi(barcode):
    pdf = plate_map_pdf(HEADING, [PlateMap(barcode, PLATE_SHAPES[96], [])])
    assert scanned(picture(pdf, dpi=150)) == [barcode]
    assert_legible(pdf)


def test_each_plate_has_a_page_with_its_own_barcode_only():
    pdf = plate_map_pdf(
        replace(HEADING, plates=("LP0001", "LP0002")), plates_of(double_pooled(9, pools_a_plate=3))
    )
    second = page_texts(pdf)[1]
    assert scanned(picture(pdf, page=1)) == ["LP0002"]
    assert "41PB01 pool of 3 150 µL" in second
    assert "G12 + Positive control" in second
    assert "LP0001" not in second


@pytest.mark.parametrize("size", [96, 384])
def test_a_voided_well_says_so(size):
    plate = PlateMap("LP0001", PLATE_SHAPES[size], [MapWell(Position(0, 0), "pool", "41PA01", voided=True)])
    assert "VOID" in page_texts(plate_map_pdf(HEADING, [plate]))[0]


def test_a_label_too_long_for_its_well_is_listed_with_its_position():
    plate = PlateMap("LP0001", PLATE_SHAPES[384], [MapWell(Position(2, 4), "specimen", "9" * 30)])
    assert f"C5 {'9' * 30} specimen" in text_of(plate_map_pdf(HEADING, [plate]))


def test_a_well_outside_the_plate_is_refused_rather_than_left_out():
    plate = PlateMap("LP0001", PLATE_SHAPES[96], [MapWell(Position(8, 0), "pool", "41PA01")])
    with pytest.raises(CannotWrite, match="no well I1"):
        plate_map_pdf(HEADING, [plate])
