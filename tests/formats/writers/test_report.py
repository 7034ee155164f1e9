from dataclasses import replace
from datetime import date

import pytest

from labpool.formats.documents import Event, Reported, ResultRow, SpecimenFacts, Standing
from labpool.formats.errors import CannotWrite
from labpool.formats.records import SubjectDetails
from labpool.formats.writers.report import batch_report_pdf, specimen_report_pdf, specimen_trace_pdf
from tests.formats.writers.reading import assert_legible, page_texts, text_of
from tests.formats.writers.samples import HEADING, NOW

NOTE = "A low concentration may be missed in a pool."
NEGATIVE = ResultRow("S1", "Flu A", "negative", "PA07 was negative", Standing.RELEASED, NOW, "ana", 20, NOTE)
POSITIVE = ResultRow("S1", "Flu B", "positive", "Positive alone", Standing.RELEASED, NOW, "ana")
SUBJECT = SubjectDetails("MRN 7", "王", "小明", date(1980, 2, 29), "male")
FACTS = SpecimenFacts("S1", SUBJECT, "Hill Clinic", "Saliva", "REQ-1", "Ward 3", NOW.replace(hour=7), NOW)


def specimen_report(rows):
    return specimen_report_pdf(HEADING, SpecimenFacts("S1"), rows)


def batch_report(*specimens):
    """Each specimen is its list of rows. They are S1, S2 and so on."""
    listed = [Reported(SpecimenFacts(f"S{n}"), rows) for n, rows in enumerate(specimens, 1)]
    return batch_report_pdf(HEADING, listed)


def test_a_specimens_report_has_all_that_a_clinician_needs_on_one_page():
    rows = [POSITIVE, *(replace(NEGATIVE, analyte=f"Virus {n}") for n in range(11))]
    pdf = specimen_report_pdf(replace(HEADING, address="1 Mill Lane\nRiverside"), FACTS, rows)
    [page] = page_texts(pdf)
    for fact in (
        f"{HEADING.lab} 1 Mill Lane · Riverside",
        *("Name 王小明", "Subject ID MRN 7", "Born 1980-02-29", "Sex Male", "Submitter Hill Clinic"),
        *("Type Saliva", "Collected 2026-03-04 07:30", "Received 2026-03-04 09:30", "Reference REQ-1"),
        "Flu B POSITIVE Positive alone Released 2026-03-04 09:30 by ana",
        "Virus 10 Negative Tested in a pool of 20.* Released",
        f"* {NOTE}",
    ):
        assert fact in page
    assert not any(word in page for word in ("PA07", "PRELIMINARY", "CORRECTED", "WITHDRAWN"))
    assert_legible(pdf)


@pytest.mark.parametrize(
    ("status", "alone", "in_a_batch"),
    [
        (Standing.PRELIMINARY, "Positive not released Positive alone PRELIMINARY", "S1 POSITIVE PRELIMINARY"),
        (
            Standing.CORRECTED,
            "POSITIVE Positive alone CORRECTED Replaces negative Released 2026-03-04",
            "S1 POSITIVE CORRECTED 2026-03-04 09:30 Replaces negative.",
        ),
        (
            Standing.WITHDRAWN,
            "Positive not released Positive alone WITHDRAWN Was released as negative",
            "S1 POSITIVE WITHDRAWN Was released as negative.",
        ),
    ],
)
def test_a_result_that_is_not_simply_released_is_marked_in_the_heading_a_notice_and_its_row(
    status, alone, in_a_batch
):
    row = replace(POSITIVE, status=status, replaces="" if status == Standing.PRELIMINARY else "negative")
    row = row if status == Standing.CORRECTED else replace(row, released_at=None, released_by="")
    for write, expected in [(specimen_report, alone), (batch_report, in_a_batch)]:
        text = text_of(write([row]))
        assert text.count(status.upper()) == 3
        assert expected in text


def test_a_notice_names_the_analyte_where_the_others_stand():
    withdrawn = replace(POSITIVE, status=Standing.WITHDRAWN, replaces="negative")
    assert "Flu B: The result released earlier no longer" in text_of(specimen_report([NEGATIVE, withdrawn]))


@pytest.mark.parametrize("rows", [[], [NEGATIVE, replace(POSITIVE, barcode="S2")]])
def test_a_specimens_report_takes_exactly_one_specimen(rows):
    with pytest.raises(CannotWrite, match="exactly one specimen"):
        specimen_report(rows)


def test_a_trace_tells_the_story_and_names_the_specimen_on_every_page():
    pages = page_texts(specimen_trace_pdf(HEADING, "S1", [Event(NOW, "ben", f"Step {n}") for n in range(60)]))
    assert "2026-03-04 09:30 ben Step 59" in pages[1]
    assert all("Specimen S1" in page for page in pages)


def test_200_specimens_with_three_analytes_take_six_pages_with_the_positive_on_the_first():
    def specimen(number, *rows):
        return Reported(replace(FACTS, barcode=f"TUBE{number:06d}", subject=SubjectDetails()), rows)

    flu_b, rsv = replace(NEGATIVE, analyte="Flu B"), replace(NEGATIVE, analyte="RSV")
    specimens = [
        *(specimen(n, NEGATIVE, flu_b, rsv) for n in range(199)),
        specimen(199, NEGATIVE, POSITIVE, rsv),
    ]
    pdf = batch_report_pdf(HEADING, specimens)
    pages = page_texts(pdf)
    assert len(pages) <= 6
    assert all("Flu A Flu B RSV Pool of Released" in page for page in pages[:5])
    assert "TUBE000199 REQ-1 · Ward 3 Negative* POSITIVE Negative* 20 2026-03-04 09:30 TUBE000000" in pages[0]
    for fact in ("Flu B: 199 negative, 1 positive", "Released by ana", f"pool of 20. {NOTE}"):
        assert fact in pages[0]
    assert " ".join(pages).count("TUBE") == 200
    assert_legible(pdf)


def test_a_row_says_which_analyte_is_not_released_and_why_one_has_no_result():
    waiting = replace(POSITIVE, status=Standing.PRELIMINARY, released_at=None)
    spilt = replace(POSITIVE, outcome="invalid", reason="Collect again: spilt")
    text = text_of(batch_report([NEGATIVE, waiting], [replace(spilt, analyte="Flu A"), spilt]))
    assert "S1 Negative* POSITIVE 20 PRELIMINARY 2026-03-04 09:30 Flu B: Not released." in text
    assert "S2 Invalid Invalid 2026-03-04 09:30 Collect again: spilt." in text


def test_a_large_panel_lists_its_analytes_by_result():
    clear = [replace(NEGATIVE, analyte=name) for name in "ABCDE"]
    text = text_of(batch_report(clear, [*clear[:4], replace(POSITIVE, analyte="E")]))
    assert "S2 POSITIVE: E Negative*: A, B, C, D 20" in text
    assert "S1 Negative* for all 5 20" in text


def test_one_preliminary_result_marks_every_page():
    last = replace(POSITIVE, analyte="Flu A", status=Standing.PRELIMINARY)
    pages = page_texts(batch_report(*[[NEGATIVE]] * 60, [last]))
    assert len(pages) > 1
    assert all("SOME PRELIMINARY" in page for page in pages)
    assert "61 specimens 60 negative, 1 positive" in pages[0]


def test_an_empty_batch_report_says_so():
    assert "There are no results" in text_of(batch_report())
