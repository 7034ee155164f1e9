"""A report as HL7 2.5.1 ORU^R01."""

from collections.abc import Iterator

from labpool.formats.messages import hl7_writing as write
from labpool.formats.messages.hl7_writing import Field
from labpool.formats.messages.orders import Patient
from labpool.formats.messages.reports import Observation, Report, Status

MEDIA_TYPE = "x-application/hl7-v2+er7"

_LETTERS = {Status.FINAL: "F", Status.CORRECTED: "C", Status.CANCELLED: "X"}
_REPORT_STATUS = _LETTERS | {Status.WITHDRAWN: "C", Status.PARTIAL: "A"}
_RESULT_STATUS = _LETTERS | {Status.WITHDRAWN: "W"}
_FLAGS = {"positive": "A", "negative": "N"}  # abnormal, normal


def write_oru(report: Report) -> bytes:
    return write.message(_segments(report))


def _segments(report: Report) -> Iterator[str]:
    request = report.request
    placer, filler = (request.number, request.namespace), (str(report.specimen_id), write.APPLICATION)
    yield write.segment(
        "MSH",
        {
            3: write.APPLICATION,
            4: report.lab,
            5: report.receiver[0],
            6: report.receiver[1],
            7: write.time(report.created_at),
            9: ("ORU", "R01", "ORU_R01"),
            10: report.message_id,
            11: "P",
            12: write.VERSION,
            18: "UNICODE UTF-8",
        },
    )
    if report.patient:
        yield _patient(report.patient, report)
    state = {Status.CANCELLED: "CA", Status.PARTIAL: "A"}.get(report.status, "CM")
    yield write.segment("ORC", {1: "RE", 2: placer, 3: filler, 5: state, 12: request.clinician})
    yield write.segment(
        "OBR",
        {
            1: "1",
            2: placer,
            3: filler,
            4: (request.test, request.test_name, request.test_system),
            7: write.time(report.collected_at),
            16: request.clinician,
            20: report.reference,
            22: write.time(report.issued_at),
            25: _REPORT_STATUS[report.status],
        },
    )
    for number, observation in enumerate(report.observations, 1):
        yield _observation(number, observation, report)
        for note_number, note in enumerate(observation.notes, 1):
            yield write.segment("NTE", {1: str(note_number), 2: "L", 3: note})
    rejected = report.status == Status.CANCELLED
    yield write.segment(
        "SPM",
        {
            1: "1",
            2: report.barcode,
            4: ("", report.specimen_type) if report.specimen_type else ("UNK", "Unknown", "NULLFL"),
            17: write.time(report.collected_at),
            18: write.time(report.received_at),
            21: ("", " ".join(report.observations[0].notes)[:150]) if rejected else "",
        },
    )


def _patient(patient: Patient, report: Report) -> str:
    identifier: Field = (patient.identifier, "", "", patient.authority, patient.identifier_type)
    if not patient.identifier:  # one is required, and it must not be any real patient's
        identifier = (f"labpool-{report.specimen_id}", "", "", write.APPLICATION, "U")
    named = patient.family_name or patient.given_name
    return write.segment(
        "PID",
        {
            1: "1",
            3: identifier,
            5: (patient.family_name, patient.given_name) if named else ("",) * 6 + ("U",),  # unspecified
            7: f"{patient.birth_date:%Y%m%d}" if patient.birth_date else "",
            8: patient.sex,
        },
    )


def _observation(number: int, observation: Observation, report: Report) -> str:
    value: Field = write.NoValue() if observation.status == Status.WITHDRAWN else ""
    if observation.outcome:
        value = (*observation.coded, "SCT")
    name = observation.analyte
    return write.segment(
        "OBX",
        {
            1: str(number),
            2: "CWE",
            3: (observation.loinc, name, "LN", name, name, "L") if observation.loinc else (name, name, "L"),
            5: value,
            8: _FLAGS.get(observation.outcome, ""),
            11: _RESULT_STATUS[observation.status],
            14: write.time(report.collected_at),
            16: observation.released_by,
            23: report.lab,
        },
    )
