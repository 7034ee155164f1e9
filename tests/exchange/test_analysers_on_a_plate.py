"""An analyser's file that is imported on a plate gets past nothing that its inbox would stop."""

import pytest

from labpool.formats.records import SubjectDetails
from labpool.lab.services.exchange import sample_results
from labpool.refusals import Refusal
from tests.exchange.analyser_driver import confirm, inbox, now, said, upload
from tests.exchange.exchange_driver import COBAS
from tests.formats.messages.messages import astm, cobas, cobas_said, m2000, obx
from tests.lab.bench import CONTROLS, held


@pytest.fixture
def plate(ward, lab, assay):
    ward.scan("T1", subject=SubjectDetails("P1"))
    return lab.plates(ward.batch())[0]


@pytest.mark.parametrize("slip", ["", "old", "patient", "control"])
def test_what_speaks_against_the_file_holds_its_results(lab, plate, slip):
    patient = b"PID|1||P2\rSPM|" if slip == "patient" else b"PID|1||P1\rSPM|"
    data = cobas_said("T1", "Detected", "20200101120000" if slip == "old" else now()).replace(
        b"SPM|", patient
    )
    control = cobas_said("NEG_CTRL", "Detected" if slip == "control" else "Not detected", now(), role="Q")
    lab.import_file(plate, data + control)
    lab.enter(plate, CONTROLS)
    assert held(lab.specimen("T1").batch) == ({"doubtful_file": {"T1"}} if slip else {})


def test_another_assays_test_is_refused(ward, lab, plate):
    [name] = ward.flu.rules.analyte_names
    sample_results.name_test(
        user=lab.supervisor, assay=ward.flu, analytes={"HIV": name}, **COBAS | {"test": "F"}
    )
    with pytest.raises(Refusal, match="test F, which is for"):
        lab.import_file(plate, cobas_said("T1", "Detected", now()).replace(b"HIV-T", b"F"))


def test_a_correction_of_a_confirmed_result_is_sent_to_the_inbox(lab, plate):
    said(lab, T1="Detected")
    confirm(lab)
    with pytest.raises(Refusal, match="Messages in"):
        lab.import_file(plate, cobas("T1", obx("ST", "HIV", "1", "Not detected", status="C", at=now())))


def test_a_file_that_is_completed_is_no_longer_cut_short(lab, plate):
    whole = astm("m2000", *m2000("T1", "Not detected", "Target not detected"))
    upload(lab, whole.removesuffix(b"L|1|N\r"))
    assert "without an L record" in inbox()[0].result.warning
    upload(lab, whole)
    assert [match.result.warning for match in inbox()] == [""]
