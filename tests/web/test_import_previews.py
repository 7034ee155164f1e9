from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from labpool.lab.models import Specimen, WellCall
from tests.lab_driver import THREE_ANALYTES
from tests.web.pages import answer, text_of


def send(client, address, text, name="file.csv"):
    return client.post(address, {"file": SimpleUploadedFile(name, text.encode())}, follow=True)


def export(lab, plate, infected=(), targets=("N1",)):
    rows = [
        f"{position},{target},{30 if call == 'positive' or target == 'RP' else 'Undetermined'}\n"
        for (position, _), call in lab.true_calls(plate, infected).items()
        for target in targets
    ]
    return "Well,Target,Cq\n" + "".join(rows)


def test_a_pasted_list_is_previewed_and_then_registered(lab):
    lab.assay()
    client = lab.client(lab.technician)
    preview = client.post("/register/", {"text": "007\r\n008\r\n"}, follow=True)
    assert "2 new specimens" in text_of(preview)
    assert not Specimen.objects.exists()
    assert "Registered 2 specimens" in text_of(answer(client, preview, confirm=""))
    assert [specimen.barcode for specimen in Specimen.objects.order_by("id")] == ["007", "008"]


def test_a_bad_pasted_list_names_its_rows_and_comes_back_to_be_corrected(lab):
    lab.assay()
    page = lab.client().post("/register/", {"text": "T1\n1.67683E+15\nt1\n"}, follow=True)
    assert "Row 2" in text_of(page)
    assert "Row 3" in text_of(page)
    assert "T1\n1.67683E+15\nt1\n</textarea>" in page.content.decode()


def test_unknown_columns_and_swappable_dates_are_asked_about_in_turn(lab):
    lab.assay()
    client = lab.client()
    page = send(client, "/register/", "Wer,Wann\nK100,03/04/2026\nK101,05/04/2026\n")
    assert "Which column is which?" in text_of(page)
    page = answer(client, page, **{"column:barcode": "Wer", "column:collected_at": "Wann"})
    assert "day or the month" in text_of(page)
    answer(client, answer(client, page, day_first="yes"), confirm="")
    assert str(timezone.localdate(lab.specimen("K100").collected_at)) == "2026-04-03"
    assert "1 new specimen" in text_of(send(client, "/register/", "Wer,Wann\nK102,25/04/2026\n"))


def test_finished_barcodes_in_a_file_are_asked_about(lab):
    lab.finish(lab.batch(4))
    client = lab.client()
    page = send(client, "/register/", "barcode\nS0001\nNEW1\n")
    assert "Are these new specimens?" in text_of(page)
    answer(client, answer(client, page, reuse="no"), confirm="")
    assert [specimen.barcode for specimen in Specimen.objects.waiting()] == ["NEW1"]


def test_unknown_targets_are_asked_about_before_the_preview(lab):
    batch = lab.batch()
    [plate], client = lab.plates(batch), lab.client(lab.technician)
    page = send(client, f"/plates/{plate}/import/", export(lab, plate, {"S0003"}, ("N1", "RP")))
    assert "What are these targets?" in text_of(page)
    page = answer(client, page, **{"target:N1": batch.assay.name, "target:RP": "internal_control"})
    assert "2 + positive" in text_of(page)
    assert not WellCall.objects.exists()
    answer(client, page, confirm="")
    assert lab.having(batch, "retest") == {"S0003"}


def test_another_plates_file_is_stopped_in_the_preview(lab):
    assay = lab.assay()
    [first], [second] = lab.plates(lab.batch(assay=assay)), lab.plates(lab.batch(assay=assay, prefix="T"))
    client = lab.client()
    page = send(client, f"/plates/{second}/import/", export(lab, first), name=f"{first}.csv")
    assert f"barcode of plate {first}" in text_of(page)
    assert "Save these results" not in text_of(page)
    answer(client, page, confirm="")
    assert not WellCall.objects.exists()


def test_a_file_that_changes_calls_shows_the_difference_and_takes_a_reason(lab):
    batch = lab.batch()
    [plate], client = lab.plates(batch), lab.client()
    lab.run(plate)
    page = send(client, f"/plates/{plate}/import/", export(lab, plate, {"S0003"}))
    assert "This corrects 2 earlier calls" in text_of(page)
    page = answer(client, page, confirm="")
    assert "give a reason" in text_of(page)
    answer(client, page, confirm="", reason="Threshold set again")
    assert lab.having(batch, "retest") == {"S0003"}


def test_the_file_after_a_failed_run_starts_a_new_run(lab):
    batch = lab.batch()
    [plate], client = lab.plates(batch), lab.client()
    lab.run(plate, but={"H12": "positive"})
    assert "The negative control in H12 was positive" in text_of(client.get(plate.get_absolute_url()))
    answer(client, send(client, f"/plates/{plate}/import/", export(lab, plate)), confirm="")
    assert [run.status for run in plate.runs.all()] == ["failed", "passed"]
    assert set(lab.outcomes(batch).values()) == {"negative"}


def test_the_preview_counts_each_analyte_and_the_wells_that_the_file_lacks(lab):
    batch = lab.batch(assay=lab.assay(analytes=THREE_ANALYTES))
    [plate] = lab.plates(batch)
    rows = "Well,Target,Cq\nA1,InfA,30\nA1,InfB,NaN\nA1,SC2,NaN\n"
    text, rest = text_of(send(lab.client(), f"/plates/{plate}/import/", rows)), batch.pool_count - 1
    assert f"Flu A 1 + positive {rest} with no call yet" in text
    assert f"COVID 1 − negative {rest} with no call yet" in text


def test_a_repeat_stays_a_new_run_when_its_file_is_refused(lab):
    [plate], client = lab.plates(lab.batch()), lab.client()
    lab.run(plate)
    assert "New run 2" in text_of(client.post(f"/plates/{plate}/import/", {"new_run": ""}, follow=True))
