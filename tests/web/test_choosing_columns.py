import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from playwright.sync_api import expect

from tests.lab.bench import singles
from tests.web.pages import answer, text_of

TOP = "Gerät;Typ;Ort;Stand\n" + "Zykler;alt;oben;gut\n" * 6 + "\n"
EXPORT = TOP + "Lage;Grün;Gelb\nA1;20,5;27\nB1;;28\nC1;;-1\nG12;25;27\nH12;;-1\n"


def send(client, address, text):
    return client.post(address, {"file": SimpleUploadedFile("file.csv", text.encode())}, follow=True)


@pytest.mark.browser
@pytest.mark.django_db(transaction=True)
def test_a_header_a_column_for_each_target_and_no_signal_are_chosen(lab, page, tmp_path):
    batch, plate = singles(lab, analytes=[{"name": "COVID", "targets": ["N1"]}], internal_control="IC")
    lab.log_in(page, lab.technician)
    page.goto(plate.get_absolute_url())
    (tmp_path / "run.csv").write_text(EXPORT, encoding="utf-8")
    page.locator("input[type=file]").set_input_files(tmp_path / "run.csv")
    page.get_by_label("The columns' names are in").select_option("9")
    expect(page.get_by_role("columnheader", name="Gelb")).to_be_visible()
    page.get_by_label("Well", exact=True).select_option("Lage")
    page.get_by_text("Each target has a column of its own").click()
    for number, (column, name) in enumerate({"Grün": "N1", "Gelb": "IC"}.items(), 1):
        page.get_by_label(f"Column of target {number}").select_option(column)
        page.get_by_label(f"Name of target {number}").fill(name)
    page.get_by_label("No signal is written as").fill("-1")
    page.get_by_label("An empty result means").select_option(label="No signal")
    page.get_by_role("button", name="Read the file this way").click()
    page.get_by_role("button", name="Choose the columns yourself").click()
    expect(page.get_by_label("Name of target 2")).to_have_value("IC")
    page.get_by_role("button", name="Read the file this way").click()
    page.get_by_label("I have checked").check()
    page.get_by_role("button", name="Save these results").click()
    expect(page.get_by_role("heading", name=f"Batch {batch.pk}")).to_be_visible()
    assert lab.outcomes(batch) == {"S0001": "positive", "S0002": "negative", "S0003": "retest"}


def test_a_refused_file_is_read_by_a_choice_that_is_then_remembered(lab):
    batch, plate = singles(lab)
    client = lab.client()
    page = send(client, f"/plates/{plate}/import/", "Well,Ct\nA1,20\nG12,25\nH12,0\n")
    assert '"0" is neither a Ct nor a result' in text_of(page)
    page = answer(client, page, choose="")
    assert '<option value="Ct" selected>' in page.content.decode()
    chosen = {"column:header_row": "1", "column:well": "Well", "column:result": "Ct", "no_signal": "0"}
    answer(client, answer(client, page, **chosen), confirm="")
    answer(client, send(client, f"/plates/{plate}/import/", "Well,Ct\nB1,0\n"), confirm="")
    assert lab.outcomes(batch) == {"S0001": "positive", "S0002": "negative", "S0003": "pending"}
    assert "No signal 0" in text_of(lab.client(lab.admin).get("/lab/"))


def test_a_manifests_header_is_picked(lab):
    lab.assay()
    client = lab.client()
    page = send(client, "/register/", TOP + "Wer;Was\nK100;x\n")
    page = answer(client, page, **{"column:header_row": "9", "column:barcode": "Typ"})
    assert '<option value="Wer">' in page.content.decode()
    page = answer(client, page, **{"column:header_row": "9", "column:barcode": "Wer"})
    assert "Registered 1 specimen" in text_of(answer(client, page, confirm=""))
