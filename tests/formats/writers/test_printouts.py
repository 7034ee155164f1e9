"""What holds for every printout."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pypdfium2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labpool.formats.documents import (
    Event,
    MapWell,
    Paper,
    PlateMap,
    Reported,
    ResultRow,
    RetestRow,
    SpecimenFacts,
    Standing,
)
from labpool.formats.writers.pdf.text import wrap
from labpool.formats.writers.plate_map import plate_map_pdf
from labpool.formats.writers.report import batch_report_pdf, specimen_trace_pdf
from labpool.formats.writers.retest_list import retest_list_pdf
from labpool.formats.writers.worksheet import worksheet_pdf
from labpool.labware import PLATE_SHAPES, FillOrder
from tests.formats.writers.reading import assert_legible, page_texts, text_of
from tests.formats.writers.samples import AWKWARD, HEADING, NOW, transfer


def worksheet(heading, texts):
    return worksheet_pdf(heading, [transfer(text, well=well) for text in texts for well in ("A1", "B1")], [])


def plate_map(heading, texts, size=96):
    places = PLATE_SHAPES[size].positions(FillOrder.COLUMN)
    wells = [MapWell(place, "specimen", text, 1, 200) for place, text in zip(places, texts, strict=False)]
    return plate_map_pdf(heading, [PlateMap("LP0001", PLATE_SHAPES[size], wells)])


def dense_plate_map(heading, texts):
    return plate_map(heading, texts, 384)


def retest_list(heading, texts):
    return retest_list_pdf(heading, [RetestRow(text, "R1", "A1", "Both positive") for text in texts])


def batch_report(heading, texts):
    specimens = [
        Reported(
            SpecimenFacts(text), [ResultRow(text, f"Flu {n % 2}", "retest", "Why", list(Standing)[n % 4])]
        )
        for n, text in enumerate(texts)
    ]
    return batch_report_pdf(heading, specimens)


def batch_report_with_remarks(heading, texts):
    rows = [ResultRow("S1", "Flu", "invalid", text, Standing.RELEASED) for text in texts]
    return batch_report_pdf(heading, [Reported(SpecimenFacts("S1"), [row]) for row in rows])


def specimen_trace(heading, texts):
    return specimen_trace_pdf(heading, "S1", [Event(NOW, "ana", text) for text in texts])


every_printout = pytest.mark.parametrize(
    "write",
    [
        worksheet,
        plate_map,
        dense_plate_map,
        retest_list,
        batch_report,
        batch_report_with_remarks,
        specimen_trace,
    ],
)


@every_printout
@pytest.mark.parametrize(("paper", "size"), [(Paper.A4, [595, 842]), (Paper.LETTER, [612, 792])])
def test_every_page_has_the_heading_and_nothing_is_cut_off(write, paper, size):
    pdf = write(replace(HEADING, paper=paper), ["Ж" * length for length in range(1, 90, 2)])
    pages = page_texts(pdf)
    assert len(pages) > 1
    for number, page in enumerate(pages, 1):
        for fact in (HEADING.lab, HEADING.assay, "Batch 41", "LP0001", "2026-03-04 09:30 UTC"):
            assert fact in page
        assert f"Page {number} of {len(pages)}" in page
    assert sorted(round(side) for side in pypdfium2.PdfDocument(pdf)[0].get_size()) == size
    assert "Date and time" in " ".join(pages)
    assert " ".join(pages).count("Ж") == sum(range(1, 90, 2)) * (3 if write is worksheet else 1)
    assert_legible(pdf)


@every_printout
def test_text_longer_than_a_page_runs_on(write):
    pdf = write(HEADING, ["Ж" * 5000])
    assert text_of(pdf).count("Ж") == 5000 * (3 if write is worksheet else 1)
    assert_legible(pdf)


@every_printout
def test_long_names_in_the_heading_wrap(write):
    pdf = write(
        replace(HEADING, lab="Щ" * 200, assay="Ю" * 200, batches=tuple(range(40))), ["S1", "S2", "S3", "S4"]
    )
    first = page_texts(pdf)[0]
    assert (first.count("Щ"), first.count("Ю")) == (200, 200)
    assert_legible(pdf)


@every_printout
def test_a_users_text_stays_text(write):
    text = text_of(write(HEADING, [*AWKWARD, "\ue0011", "\ue0021", "x\u200by", "x\u200dy"])).replace(" ", "")
    for expected in (*AWKWARD, "[U+E001]1", "[U+E002]1", "x[U+200B]y", "x[U+200D]y"):
        assert expected.replace(" ", "") in text


def test_printouts_made_at_the_same_time_keep_their_own_text():
    barcodes = [chr(0x410 + n) * 5 for n in range(8)]
    with ThreadPoolExecutor(4) as threads:
        pdfs = list(threads.map(lambda barcode: retest_list(HEADING, [barcode]), barcodes))
    assert all(barcode in text_of(pdf) for barcode, pdf in zip(barcodes, pdfs, strict=True))


@given(st.text("ab ", max_size=40), st.integers(1, 12))
def test_wrapping_keeps_every_letter_within_the_width(text, width):
    lines = wrap(text, width, len)
    assert all(len(line) <= width for line in lines)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
