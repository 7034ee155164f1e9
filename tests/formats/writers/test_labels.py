import io
import string

import pypdfium2
import pytest
import zplkit
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageOps

from labpool.formats.errors import CannotWrite
from labpool.formats.writers.labels import LABEL_ROLLS, LABEL_SHEETS, Label, Symbology, labels_pdf, labels_zpl
from tests.formats.writers.reading import page_texts, picture, scanned, text_boxes, text_of

BARCODES = [
    "41PA07",
    "000123",
    "1234567",
    "=W12345 6",
    "a>b^c~d_5E",
    "^XZ~JR",
    ">;>8",
    "\\x41\\\\",
    "]C1",
    "A12345678B",
]
ASCII = string.ascii_letters + string.digits + string.punctuation
BARCODE_TEXT = st.text(ASCII, min_size=1, max_size=18) | st.text("0123456789A>", min_size=1, max_size=18)


def cut_out(pdf, sheet, places, dpi=150):
    image, chosen, scale = picture(pdf, dpi=dpi), LABEL_SHEETS[sheet], dpi / 72
    corners = [chosen.corner(place) for place in places]
    return [
        image.crop([round(n * scale) for n in (x, y, x + chosen.width, y + chosen.height)])
        for x, y in corners
    ]


def printed(zpl, dpi=203):
    document = zplkit.render(zpl, zplkit.Options(profile="specification", dpi=dpi))
    return [Image.open(io.BytesIO(label.png())).convert("L") for label in document.labels]


def details_for(stock, symbology):
    """Half an inch has room for bars that scan and for the barcode's text, but for no more."""
    return () if symbology == Symbology.CODE128 and stock.height < 40 else ("Batch 41",)


def clear_margin(image):
    """The pixels between the ink and the nearest edge."""
    left, top, right, bottom = ImageOps.invert(image).getbbox()
    return min(left, top, image.width - right, image.height - bottom)


@pytest.mark.parametrize("symbology", Symbology)
def test_sheet_labels_scan_exactly_at_150_dpi(symbology):
    pdf = labels_pdf(
        [Label(barcode, ("Batch 41",)) for barcode in BARCODES], sheet="a4-21", symbology=symbology
    )
    assert [scanned(label) for label in cut_out(pdf, "a4-21", range(len(BARCODES)))] == [
        [b] for b in BARCODES
    ]


@pytest.mark.parametrize("symbology", Symbology)
@pytest.mark.parametrize("sheet", LABEL_SHEETS)
def test_the_last_label_of_every_sheet_scans_and_stays_inside_its_edges(sheet, symbology):
    last, details = LABEL_SHEETS[sheet].size - 1, details_for(LABEL_SHEETS[sheet], symbology)
    pdf = labels_pdf([Label("PA07", details)], sheet=sheet, symbology=symbology, skip=last)
    before, label = cut_out(pdf, sheet, [last - 1, last])
    assert before.getextrema() == (255, 255)
    assert scanned(label) == ["PA07"]
    assert clear_margin(label) >= 6
    assert min(size for _, size in text_boxes(pypdfium2.PdfDocument(pdf)[0])) >= 8


def test_bars_are_never_squashed_to_make_room_for_text():
    with pytest.raises(CannotWrite, match="does not fit"):
        labels_pdf([Label("PA07", ("Batch 41",))], sheet="letter-80", symbology=Symbology.CODE128)


def test_labels_run_on_to_the_next_sheet():
    pdf = labels_pdf([Label(f"S{n}") for n in range(3)], sheet="a4-21", symbology=Symbology.CODE128, skip=19)
    assert page_texts(pdf) == ["S0 S1", "S2"]


def test_data_matrix_on_a_sheet_carries_any_script():
    barcodes = ["Muñoz", "Проба-7", "中文1", "Ã©"]
    pdf = labels_pdf(
        [Label(b, ("<b>=1+1",)) for b in barcodes], sheet="a4-21", symbology=Symbology.DATAMATRIX
    )
    assert [scanned(label) for label in cut_out(pdf, "a4-21", range(4))] == [[b] for b in barcodes]
    assert "Проба-7 <b>=1+1" in text_of(pdf)


@pytest.mark.parametrize("symbology", Symbology)
@pytest.mark.parametrize("dpi", [203, 300, 600])
def test_zebra_labels_scan_exactly(symbology, dpi):
    labels = [Label(barcode, ("^XZ~JR Müller",)) for barcode in BARCODES]
    zpl = labels_zpl(labels, roll="51x25", symbology=symbology, dpi=dpi)
    assert [scanned(label) for label in printed(zpl, dpi)] == [[barcode] for barcode in BARCODES]
    assert b"~" not in zpl


@settings(max_examples=60, deadline=None)
@given(BARCODE_TEXT, st.sampled_from(Symbology))
def test_any_ascii_barcode_scans_from_a_zebra_label(barcode, symbology):
    [label] = printed(labels_zpl([Label(barcode)], roll="76x25", symbology=symbology))
    assert scanned(label) == [barcode]


def test_code_128_has_zebras_own_codes_for_its_three_special_signs():
    assert b"^FD>:a>0b><c>=d^FS" in labels_zpl([Label("a>b^c~d")], roll="76x25", symbology=Symbology.CODE128)


@pytest.mark.parametrize("barcode", ["AB12", "12345", "A1234567B", "1234AB567890", "a>b"])
def test_zebra_bars_are_centred_so_their_width_was_foreseen(barcode):
    [label] = printed(labels_zpl([Label(barcode)], roll="76x25", symbology=Symbology.CODE128))
    left, _, right, _ = ImageOps.invert(label).getbbox()
    assert left == pytest.approx(label.width - right, abs=2)


@pytest.mark.parametrize("symbology", Symbology)
@pytest.mark.parametrize("roll", LABEL_ROLLS)
def test_every_roll_takes_a_pools_label(roll, symbology):
    details = details_for(LABEL_ROLLS[roll], symbology)
    [label] = printed(labels_zpl([Label("41PA07", details)], roll=roll, symbology=symbology))
    assert scanned(label) == ["41PA07"]
    assert clear_margin(label) >= 8


def test_no_character_is_wider_on_a_zebra_than_foreseen():
    def margin(character):
        zpl = labels_zpl([Label("1", (character * 36,))], roll="51x25", symbology=Symbology.DATAMATRIX)
        return clear_margin(printed(zpl)[0])

    assert [character for character in ASCII + "üЖµ" if margin(character) < 6] == []


def test_a_zebra_draws_letters_beyond_ascii():
    labels = [Label("1", (text,)) for text in ("Грипп А", "Грипп Б", "中", "文")]
    pictures = printed(labels_zpl(labels, roll="51x25", symbology=Symbology.CODE128))
    assert len({label.tobytes() for label in pictures}) == 4


@pytest.mark.parametrize(
    ("label", "symbology", "message"),
    [
        (Label("LONG-BARCODE-" * 2), Symbology.CODE128, "LONG-BARCODE-.* does not fit"),
        (Label("S1", ("line",) * 12), Symbology.DATAMATRIX, "S1 does not fit"),
        (Label("Muñoz"), Symbology.CODE128, "Muñoz.*Data Matrix"),
        (Label("a\tb"), Symbology.DATAMATRIX, "invisible"),
        (Label(""), Symbology.CODE128, "needs a barcode"),
        (Label("x" * 5000), Symbology.DATAMATRIX, "too long|cannot encode"),
    ],
)
def test_a_label_that_cannot_fit_or_be_encoded_is_refused(label, symbology, message):
    with pytest.raises(CannotWrite, match=message):
        labels_pdf([label], sheet="letter-30", symbology=symbology)
    with pytest.raises(CannotWrite, match=message):
        labels_zpl([label], roll="51x25", symbology=symbology)


@pytest.mark.parametrize(
    ("write", "labels", "options", "message"),
    [
        (labels_pdf, [Label("S1")], {"sheet": "a5"}, "no label sheet a5"),
        (labels_pdf, [Label("S1")], {"sheet": "a4-21", "skip": 21}, "from 0 to 20"),
        (labels_pdf, [], {"sheet": "a4-21"}, "no labels"),
        (labels_zpl, [Label("S1")], {"roll": "1x1"}, "no label roll 1x1"),
        (labels_zpl, [Label("S1")], {"roll": "51x25", "dpi": 72}, "not 72"),
        (labels_zpl, [], {"roll": "51x25"}, "no labels"),
    ],
)
def test_impossible_choices_are_refused(write, labels, options, message):
    with pytest.raises(CannotWrite, match=message):
        write(labels, symbology=Symbology.CODE128, **options)
