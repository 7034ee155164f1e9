from dataclasses import replace
from datetime import UTC, date, datetime
from uuid import UUID

import pytest

from labpool.formats.messages import acks, hl7
from labpool.formats.messages.acks import Fault
from labpool.formats.messages.fhir import write_bundle
from labpool.formats.messages.orders import Patient
from labpool.formats.messages.oru import write_oru
from labpool.formats.messages.reports import Observation, Report, Request, Status
from tests.formats.messages.messages import order
from tests.formats.messages.validators import fields_of, valid_fhir, valid_hl7

NOW = datetime(2026, 3, 1, 12, tzinfo=UTC)
POOLED = Observation(
    "SARS-CoV-2", "94500-6", Status.FINAL, "negative", NOW, True, ("In a pool.",), ("sup", "")
)
WITHDRAWN = Observation("Flu", "", Status.WITHDRAWN, "", NOW, notes=("Withdrawn: mix-up",))
REPORT = Report(
    *("a1", NOW, UUID(int=1), "Lab", 7, "T1", NOW),
    Request("COV", "A test", number="N1", clinician=("9", "Roe", "Al")),
    (POOLED,),
    patient=Patient("P1", "Doe", "Jo", date(1980, 2, 29), "F", "North", "MR"),
    collected_at=NOW,
)


@pytest.mark.parametrize(
    ("observations", "letters", "words", "codes"),
    [
        ([POOLED], "FF", "final final", ["895231008"]),
        ([replace(POOLED, pooled=False)], "FF", "final final", ["260415000"]),
        (
            [replace(POOLED, status=Status.CORRECTED, outcome="positive")],
            "CC",
            "corrected corrected",
            ["260373001"],
        ),
        ([WITHDRAWN], "CW", "entered-in-error entered-in-error", ['""']),
        ([POOLED, WITHDRAWN], "CFW", "corrected final entered-in-error", ["895231008", '""']),
        ([replace(WITHDRAWN, status=Status.CANCELLED)], "XX", "cancelled cancelled", [""]),
    ],
)
def test_each_event_has_its_status_and_code(observations, letters, words, codes):
    report = replace(REPORT, observations=tuple(observations))
    oru, bundle = valid_hl7(write_oru(report)), valid_fhir(write_bundle(report))
    assert oru["OBR"][0][25] + "".join(obx[11] for obx in oru["OBX"]) == letters
    assert [obx[5].split("^")[0] for obx in oru["OBX"]] == codes
    assert [item["status"] for item in bundle["DiagnosticReport"] + bundle["Observation"]] == words.split()
    values = [item.get("valueCodeableConcept") for item in bundle["Observation"]]
    assert [value["coding"][0]["code"] for value in values if value] == list(filter(str.isdigit, codes))


def test_a_report_with_little_in_it_is_valid_and_says_that_more_is_to_come():
    report = replace(
        REPORT, patient=None, lab="", collected_at=None, request=Request("c", "C"), is_complete=False
    )
    oru = valid_hl7(write_oru(report))
    assert (oru["OBR"][0][25], "PID" in oru) == ("A", False)
    assert valid_fhir(write_bundle(report))["DiagnosticReport"][0]["status"] == "partial"


def test_text_stays_text():
    text = "a|b^c~d\\e&f\r\nOBX|9\x1c\x0b[x](y)"
    report = replace(
        REPORT, patient=Patient("P1", text, '""'), observations=(replace(POOLED, notes=(text,)),)
    )
    escaped = "a\\F\\b\\S\\c\\R\\d\\E\\e\\T\\f\\.br\\OBX\\F\\9\\X1C\\\\X0B\\[x](y)"
    oru = valid_hl7(write_oru(report))
    assert (len(oru["OBX"]), oru["NTE"][0][3], oru["PID"][0][5]) == (1, escaped, f"{escaped}^\\X2222\\")
    note = valid_fhir(write_bundle(report))["Observation"][0]["note"]
    assert note == [{"text": "a|b^c~d\\e&f\r\nOBX|9  \\[x](y)"}]


@pytest.mark.parametrize(
    ("asked", "fault", "two_steps", "codes"),
    [
        ("|", None, False, ["AA"]),
        ("|", Fault.MISSING, False, ["AE"]),
        ("|", Fault.UNKNOWN_SENDER, True, ["AR"]),
        ("AL|AL", None, False, ["CA"]),
        ("AL|NE", Fault.MISSING, False, ["CE"]),
        ("AL|AL", Fault.MISSING, True, ["CA", "AE"]),
        ("AL|AL", Fault.UNKNOWN_SENDER, True, ["CR"]),
        ("NE|AL", None, False, ["AA"]),
        ("NE|NE", Fault.MISSING, False, []),
        ("ER|NE", None, False, []),
        ("ER|NE", Fault.MISSING, False, ["CE"]),
        ("SU|ER", Fault.MISSING, False, ["AE"]),
    ],
)
def test_a_message_is_answered_in_the_mode_that_it_asks_for(asked, fault, two_steps, codes):
    message = hl7.parse(order(acks=asked, id="a\\S\\7"))
    answers = [
        valid_hl7(item) for item in acks.answers(message, fault, "Why|not", NOW, in_two_steps=two_steps)
    ]
    assert [item["MSA"][0][1:3] for item in answers] == [[code, "a\\S\\7"] for code in codes]
    if fault and answers:
        assert answers[-1]["ERR"][0][8] == "Why\\F\\not"


def test_an_old_version_is_answered_without_the_segments_that_it_lacks():
    message = hl7.parse(order(kind="ORM^O01", version="2.3"))
    answer = fields_of(acks.answers(message, Fault.MISSING, "Why", NOW)[0])
    assert (answer["MSH"][0][9], answer["MSA"][0][3], "ERR" in answer) == ("ACK^O01", "Why", False)
