"""A lab sees no feature that it has not turned on, and reads a technician's words."""

import pytest

from labpool.accounts.models import AuditEntry
from labpool.formats.records import SpecimenRow, SubjectDetails
from labpool.lab.features import Feature
from labpool.lab.models import Lab
from labpool.lab.services.batching import aliases, batches
from labpool.lab.services.intake import registration
from labpool.lab.services.reporting import documents, labels
from labpool.lab.services.setup.assay_codes import code_for
from labpool.web.common import views
from tests.formats.writers import reading
from tests.lab_driver import THREE_ANALYTES
from tests.web.pages import text_of

SIGNS = {
    Feature.SUBJECTS: "reference, subject or rack",
    Feature.RACKS: 'href="/racks/',
    Feature.BULK_CHANGES: "Mark urgent",
    Feature.PERIOD_REPORTS: "Report for a period",
    Feature.ALIASES: "own barcode",
    Feature.PCR_PLATES: "PCR plate",
    Feature.LOTS: "instrument and lots",
    Feature.STUDIES: "/validations/",
    Feature.CONTROL_CHARTS: "/controls/",
    Feature.OWN_DESIGNS: "Own designs",
    Feature.WHOLE_QUEUE: "plan the whole queue",
}


@pytest.fixture
def pages(lab):
    batch = lab.batch(16)
    [plate], assay = lab.plates(batch), batch.assay
    lab.run(plate, ["S0003"])
    lab.register(assay, 8, prefix="D", cohort="Day")
    lab.register(assay, 8, prefix="N", cohort="Night")
    records = (batch, plate, assay, lab.specimen("D0001"))
    lists = ("/", "/specimens/", "/register/", "/batches/new/", f"/batches/queue/?assay={assay.pk}&hint")
    return [*lists, *(record.get_absolute_url() for record in records)]


def in_sight(lab, pages):
    client = lab.client(lab.admin)
    answers = [client.get(address) for address in pages]
    assert {answer.status_code for answer in answers} == {200}
    return {feature for feature, sign in SIGNS.items() if any(sign in answer.text for answer in answers)}


def test_a_feature_is_out_of_sight_until_it_is_turned_on(lab, pages):
    assert set(SIGNS) == set(Feature)
    assert in_sight(lab, pages) == set()
    for chosen in (list(Feature)[::2], list(Feature)[1::2]):
        lab.client().post("/features/choose/", {"feature": chosen})
        assert in_sight(lab, pages) == set(chosen)
    assert AuditEntry.objects.filter(action="lab edited").count() == 2


def test_a_feature_that_has_been_used_is_in_sight(lab, pages):
    assay = lab.specimen("D0001").assay
    row = SpecimenRow("T1", subject=SubjectDetails(identifier="P1"))
    registration.register(user=lab.technician, assay=assay, rows=[row])
    aliases.give_alias(user=lab.technician, plate=assay.plates.get(), alias="MAKER-1")
    assert in_sight(lab, ["/specimens/"]) == {Feature.SUBJECTS}
    assert text_of(lab.client().get("/features/")).count("in use") == 2


def test_only_a_supervisor_turns_on_features_and_only_those_that_exist(lab):
    lab.client(lab.technician).post("/features/choose/", {"feature": "racks"})
    refused = lab.client().post("/features/choose/", {"feature": ["racks", "rockets"]}, follow=True)
    assert "no such feature" in text_of(refused)
    assert Lab.get().features == []


def test_the_days_pages_use_a_technicians_words(lab, pages):
    text = " ".join(text_of(lab.client().get(address)) for address in pages)
    assert [word for word in ("The paper's", "endless", " lit ", "Stands") if word in text] == []
    assert "Best pool size" in text


def test_a_panel_is_counted_in_specimens(lab):
    batch = lab.batch(16, assay=lab.assay(analytes=THREE_ANALYTES))
    lab.run(lab.plates(batch)[0])
    client = lab.client()
    assert "Specimens: 16 − negative" in text_of(client.get(batch.get_absolute_url()))
    seen = client.get(batch.get_absolute_url()).context["review"].state
    released = client.post(f"/batches/{batch.pk}/release/", {"seen": seen}, follow=True)
    assert "Released the results of 16 specimens." in text_of(released)


def test_urgent_specimens_lead_their_queue_until_they_are_released(lab, monkeypatch):
    monkeypatch.setattr(views, "MOST_IN_A_QUEUE", 1)
    assay = lab.batch(16).assay
    lab.register(assay, 2, prefix="U", urgent=True)
    batch = lab.batch(16, assay=assay, prefix="R")
    assert f"{batch} · {assay} 2 urgent" in text_of(lab.client().get("/"))
    lab.run(lab.plates(batch)[0], ["R0003"])
    assert "2 urgent" in text_of(lab.client().get("/"))
    lab.release(batch)
    today = text_of(lab.client().get("/"))
    assert str(batch) in today
    assert "urgent" not in today


def test_the_worksheet_names_the_urgent_tubes_and_marks_their_rows(lab):
    assay = lab.assay()
    lab.register(assay, 2, prefix="U", urgent=True)
    lab.register(assay, 16)
    batch = batches.make_batch(user=lab.technician, assay=assay)
    pdf = documents.batch_document(batch, "worksheet", "pdf").content
    text = reading.text_of(pdf)
    assert "2 URGENT tubes: U0001 and U0002" in text
    assert ("U0001 URGENT" in text, "U0002 URGENT" in text, text.count("URGENT")) == (True, True, 3)
    reading.assert_legible(pdf)


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("SARS-CoV-2", "SARS-COV-2"),
        ("Influenza A, B and SARS-CoV-2", "INFLUENZA"),
        ("Flu A and rhinovirus", "FLU"),
        ("Paratuberculosis", "PARATUBERC"),
        ("新冠", "ASSAY"),
    ],
)
def test_a_generated_code_is_short(db, name, code):
    assert code_for(name) == code


def test_assays_that_start_alike_get_different_codes_but_the_same_name_does_not(lab):
    lab.assay(name="SARS-CoV-2 in saliva", code="SARS-COV-2")
    assert code_for("SARS-CoV-2 in swabs") == "SARS-COV-2_2"
    assert code_for("SARS-CoV-2 in saliva") == "SARS-COV-2"


def test_a_long_code_leaves_room_on_a_label(lab):
    lab.register(lab.assay(code="INFLUENZA-A-B-AND-SARS-COV-2"), 1)
    file = labels.label_file(lab.specimen("S0001"), labels.Kind.SPECIMENS, labels.Printing(), None)
    assert "INFLUE..OV-2 SR1 A1" in reading.text_of(file.content)
