"""A result goes out under its own subject and codes."""

from labpool.formats.records import SubjectDetails
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.lab.services.setup import assays
from tests.exchange.test_deliveries import correct, filed, released
from tests.formats.messages.messages import PID
from tests.formats.messages.validators import fields_of


def test_a_withdrawal_has_the_codes_that_its_result_had(ward, lab, receiver):
    ward.destination("mllp", receiver.address)
    ward.scan("T1")
    batch = lab.finish(ward.batch())
    ward.deliver()
    analytes = [{"name": "SARS-CoV-2", "loinc": "94559-2"}]
    assays.edit_assay(user=lab.supervisor, assay=ward.covid, code="SARS", analytes=analytes)
    correct(lab, batch, "T1")
    ward.deliver()
    assert [
        (item["OBR"][0][4][:4], item["OBX"][0][3][:7], item["OBX"][0][11])
        for item in map(fields_of, receiver.received)
    ] == [("COVI", "94500-6", "F"), ("COVI", "94500-6", "W"), ("SARS", "94559-2", "C")]


def test_a_result_that_is_recalled_before_it_is_sent_goes_to_no_new_subject(ward, lab, receiver):
    ward.destination("mllp", receiver.address)
    batch = released(ward, "T1")
    correct_specimen(
        user=lab.supervisor, specimen=lab.specimen("T1"), subject=SubjectDetails("P2"), reason="Swap"
    )
    lab.release(batch)
    ward.deliver()
    assert filed(receiver) == [("P1", "COV", "W"), ("P2", "COV", "C")]


def test_a_result_has_the_identifier_as_its_order_spelt_it(ward, lab, receiver):
    ward.destination("mllp", receiver.address)
    ward.order("T0", number="N0", pid=PID.replace("P1", "p1"))
    released(ward, "T1")
    ward.deliver()
    assert filed(receiver) == [("P1", "COV", "F")]
