from dataclasses import replace

import pytest

from labpool.formats.documents import Event, ResultRow, Standing
from labpool.formats.errors import CannotWrite
from labpool.formats.writers.report import batch_report_pdf, specimen_report_pdf
from tests.formats.writers.reading import page_texts, text_of
from tests.formats.writers.samples import HEADING, NOW

NOTE = "A low concentration may be missed in a pool."
NEGATIVE = ResultRow("S1", "Flu A", "negative", "PA07 was negative", Standing.RELEASED, NOW, "ana", 20, NOTE)
POSITIVE = ResultRow("S1", "Flu B", "positive", "Positive alone", Standing.RELEASED, NOW, "ana")


def specimen_report(heading, rows):
    return specimen_report_pdf(heading, rows, [])


both_reports = pytest.mark.parametrize("write", [batch_report_pdf, specimen_report])


@both_reports
def test_a_pooled_negative_says_so_with_its_size_and_meaning(write):
    text = text_of(write(HEADING, [NEGATIVE]))
    assert "Tested in a pool of 20. See note 1." in text
    assert f"Note 1. {NOTE}" in text
    assert "Released 2026-03-04 09:30 by ana" in text
    assert not any(word in text for word in ("PRELIMINARY", "CORRECTED", "WITHDRAWN"))


@both_reports
def test_only_several_analytes_get_a_column(write):
    assert "Analyte" not in text_of(write(HEADING, [NEGATIVE]))
    text = text_of(write(HEADING, [NEGATIVE, POSITIVE]))
    assert "Flu A Negative" in text
    assert "Flu B POSITIVE" in text


@both_reports
@pytest.mark.parametrize(
    ("status", "row"),
    [
        (Standing.PRELIMINARY, "POSITIVE not released Positive alone PRELIMINARY"),
        (Standing.CORRECTED, "POSITIVE Positive alone CORRECTED Replaces negative 2026-03-04"),
        (Standing.WITHDRAWN, "POSITIVE not released Positive alone WITHDRAWN Was released as negative"),
    ],
)
def test_a_result_that_is_not_simply_released_is_marked_in_the_heading_a_notice_and_its_row(
    write, status, row
):
    replaces = "" if status == Standing.PRELIMINARY else "negative"
    text = text_of(write(HEADING, [replace(POSITIVE, status=status, replaces=replaces)]))
    assert text.count(status.upper()) == 3
    assert row in text


def test_one_preliminary_result_marks_every_page():
    rows = [replace(NEGATIVE, barcode=f"S{n}") for n in range(60)]
    rows.append(replace(POSITIVE, barcode="LAST", analyte="Flu A", status=Standing.PRELIMINARY))
    pages = page_texts(batch_report_pdf(HEADING, rows))
    assert len(pages) > 1
    assert all("SOME PRELIMINARY" in page for page in pages)
    assert "61 specimens 60 negative, 1 positive" in pages[0]


def test_a_specimens_report_tells_its_story_and_names_it_on_every_page():
    row = replace(NEGATIVE, reference="MRN 7", cohort="Ward 3", collected_at=NOW)
    pages = page_texts(
        specimen_report_pdf(HEADING, [row], [Event(NOW, "ben", f"Step {n}") for n in range(60)])
    )
    assert "Reference MRN 7 Cohort Ward 3 Collected 2026-03-04 09:30" in pages[0]
    assert "2026-03-04 09:30 ben Step 59" in pages[1]
    assert all("Specimen S1" in page for page in pages)


@pytest.mark.parametrize("rows", [[], [NEGATIVE, replace(POSITIVE, barcode="S2")]])
def test_a_specimens_report_takes_exactly_one_specimen(rows):
    with pytest.raises(CannotWrite, match="exactly one specimen"):
        specimen_report(HEADING, rows)


def test_an_empty_batch_report_says_so():
    assert "There are no results" in text_of(batch_report_pdf(HEADING, []))


def test_a_batchs_positives_are_on_its_first_page():
    rows = [*(replace(NEGATIVE, barcode=f"N{n:03d}") for n in range(90)), replace(POSITIVE, barcode="LAST1")]
    pages = page_texts(batch_report_pdf(HEADING, rows))
    assert len(pages) > 1
    assert pages[0].index("LAST1") < pages[0].index("N000")
