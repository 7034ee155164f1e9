import io
import json

import pypdfium2
import pytest
from python_calamine import CalamineWorkbook

from labpool.formats.records import SpecimenRow
from labpool.lab.services.batching import batches
from labpool.lab.services.entry import voiding
from labpool.lab.services.intake import registration
from labpool.lab.services.reporting import documents, machine_files, story
from labpool.lab.services.setup import laboratory
from labpool.refusals import Conflict, Refusal
from tests.lab.bench import batch_of_waiting, export, fresh, grid, rows, singles

AWKWARD = ["=1+1", "<b>x</b>", 'a,"b"', "Проба-7", "007", "../up"]


def text_of(download):
    return " ".join(
        " ".join(page.get_textpage().get_text_range().split())
        for page in pypdfium2.PdfDocument(download.content)
    )


def test_a_report_names_the_lab_marks_what_is_preliminary_and_explains_a_pooled_negative(lab):
    laboratory.describe_lab(user=lab.supervisor, name="Valley Laboratory", paper="letter")
    batch, plate = grid(lab)
    lab.run(plate, {"S0001"})
    assert "PRELIMINARY" in text_of(documents.batch_document(batch, "results", "pdf"))
    lab.finish(batch, {"S0001"})
    for report in (
        documents.batch_document(batch, "results", "pdf"),
        documents.specimen_report(lab.specimen("S0009")),
    ):
        text = text_of(report)
        assert all(words in text for words in ("Valley Laboratory", "pool of 3", "may be missed"))
        assert "PRELIMINARY" not in text
    positive, *_, negative = rows(batch, "results")
    assert (positive["pool_size"], positive["note"], positive["reason"]) == ("", "", "Tested alone: positive")
    assert (negative["pool_size"], negative["lab"]) == ("3", "Valley Laboratory")


def test_a_specimens_story_runs_from_registration_to_its_corrected_result(lab):
    cancelled, _ = singles(lab, 1)
    batches.cancel_batch(user=lab.technician, batch=cancelled, reason="Wrong rack")
    batch = batch_of_waiting(lab, cancelled.assay, method="individual")
    [plate] = lab.plates(batch)
    lab.run(plate, but={"G12": "negative"})
    lab.import_file(plate, export({"A1": 41.26}), new_run=True)
    lab.release(batch)
    lab.enter(plate, {"A1": "positive"}, user=lab.supervisor, reason="A clear curve")
    lab.release(batch)
    well = f"its own well ({plate} A1)"
    assert [event.what for event in story.events(lab.specimen("S0001"))] == [
        "Registered for Assay A1",
        f"Put in batch {cancelled.pk}",
        f"Batch {cancelled.pk} was cancelled: Wrong rack",
        f"Put in batch {batch.pk}: {well}",
        f"Run 1: {well} was negative. Not counted (controls failed)",
        f"Run 2: {well} was negative [N1 41.3]",
        "Released as negative, tested alone",
        f"Run 2: {well} corrected from negative to positive: A clear curve",
        "Withdrew the negative result: A clear curve",
        "Corrected from negative to positive, tested alone",
    ]
    assert "CORRECTED" in text_of(documents.specimen_report(lab.specimen("S0001")))


@pytest.mark.parametrize("name", documents.BATCH_DOCUMENTS)
def test_text_stays_text_in_every_format(lab, name):
    assay = lab.assay(name="<i>Flu & co")
    given = [
        SpecimenRow(text, rack="@R<1>", position=f"A{n}", cohort="=A1") for n, text in enumerate(AWKWARD, 1)
    ]
    registration.register(user=lab.technician, assay=assay, rows=given)
    batch = batch_of_waiting(lab, assay, method="single")
    lab.run(lab.plates(batch)[0], AWKWARD)
    files = {kind: documents.batch_document(batch, name, kind) for kind in documents.MEDIA_TYPES}
    assert [row["barcode"] for row in json.loads(files["json"].content)] == AWKWARD
    assert [row["barcode"] for row in rows(batch, name)] == ["'=1+1", *AWKWARD[1:]]
    assert not any(cell.startswith(("=", "@")) for row in rows(batch, name) for cell in row.values())
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(files["xlsx"].content)).get_sheet_by_index(0)
    assert [row[0] for row in sheet.to_python()[1:]] == AWKWARD
    printed = text_of(files["pdf"])
    assert all(text in printed for text in [*AWKWARD, "<i>Flu & co"])


def test_a_barcode_stays_text_in_a_specimens_report_and_out_of_its_file_name(lab):
    assay = lab.assay()
    registration.register(
        user=lab.technician, assay=assay, rows=[SpecimenRow(text) for text in AWKWARD[:3:2]]
    )
    [plate] = lab.plates(batch_of_waiting(lab, assay, method="individual"))
    for barcode in AWKWARD[:3:2]:
        report = documents.specimen_report(lab.specimen(barcode))
        assert barcode in text_of(report)
        assert barcode in text_of(documents.map_of(plate))
        assert not set(report.filename) & set('="/,')


def test_a_robots_worklist_has_the_worksheets_transfers(lab):
    batch, _ = grid(lab)
    lines = machine_files.batch_worklist(batch, "csv").content.decode("utf-8-sig").splitlines()[1:]
    assert [line.split(",")[:4] for line in lines] == [
        [row["rack"], row["position"], row["plate"], row["well"]] for row in rows(batch, "worksheet")
    ]


def test_documents_with_nothing_in_them_are_plain_or_refused(lab):
    batch, plate = grid(lab)
    assert rows(batch, "retests") == []
    assert plate.barcode in text_of(documents.batch_document(batch, "retests", "pdf"))
    voiding.void(user=lab.technician, plate=plate, reason="Dropped")
    for download in (documents.plate_worksheet(plate), documents.batch_document(batch, "worksheet", "pdf")):
        assert plate.barcode in text_of(download)
    for ask in (
        lambda: machine_files.plate_worklist(plate, "tecan"),
        lambda: machine_files.batch_worklist(batch, "abacus"),
        lambda: machine_files.setup_file(plate),
        lambda: documents.batch_document(batch, "results", "doc"),
    ):
        with pytest.raises(Refusal):
            ask()
    batches.cancel_batch(user=lab.technician, batch=batch, reason="Dropped")
    with pytest.raises(Conflict):
        documents.batch_document(fresh(batch), "results", "csv")
    with pytest.raises(Conflict):
        documents.specimen_report(lab.specimen("S0001"))
