"""A report as a FHIR R4 bundle. A resource keeps its id from release to correction, so it can be replaced."""

import json
import re
from datetime import datetime
from typing import Any
from uuid import uuid5

from labpool.formats.messages.orders import Patient
from labpool.formats.messages.reports import Observation, Report, Status

MEDIA_TYPE = "application/fhir+json"

Json = dict[str, Any]

_HL7 = "http://terminology.hl7.org/CodeSystem/"
_LOINC, _SNOMED = "http://loinc.org", "http://snomed.info/sct"
_STATUS = {
    Status.FINAL: "final",
    Status.CORRECTED: "corrected",
    Status.WITHDRAWN: "entered-in-error",
    Status.PARTIAL: "partial",
    Status.CANCELLED: "cancelled",
}
_GENDERS = {"F": "female", "M": "male", "O": "other", "A": "other", "U": "unknown"}
_INTERPRETATIONS = {"positive": "DET", "negative": "ND", "inconclusive": "IND"}
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def write_bundle(report: Report) -> bytes:
    resources = _Resources(report)
    bundle = {
        "resourceType": "Bundle",
        "id": report.message_id,
        "identifier": {"system": resources.system("message"), "value": report.message_id},
        "type": "collection",
        "timestamp": _time(report.created_at),
        "entry": [{"fullUrl": f"urn:uuid:{item['id']}", "resource": item} for item in resources.all()],
    }
    return json.dumps(_without_blanks(bundle), ensure_ascii=False, indent=1).encode(errors="replace")


class _Resources:
    def __init__(self, report: Report) -> None:
        self.report = report
        self.patient = self._patient(report.patient) if report.patient else None
        self.lab = self._new("Organization", "", name=report.lab or "Laboratory")
        self.specimen = self._specimen()
        self.observations = [self._observation(item) for item in report.observations]

    def all(self) -> list[Json]:
        patient = [self.patient] if self.patient else []
        return [self._diagnostic_report(), *self.observations, self.specimen, *patient, self.lab]

    def system(self, name: str) -> str:
        return uuid5(self.report.installation, name).urn

    def _new(self, kind: str, key: str, /, **elements: Any) -> Json:
        return {"resourceType": kind, "id": str(uuid5(self.report.installation, f"{kind}/{key}")), **elements}

    def _patient(self, patient: Patient) -> Json:
        scope = patient.authority or self.report.patient_scope
        return self._new(
            "Patient",
            f"{scope}/{patient.identifier}" if patient.identifier else str(self.report.specimen_id),
            identifier=[{"value": patient.identifier, "assigner": {"display": patient.authority}}],
            name=[{"family": patient.family_name, "given": [patient.given_name]}],
            gender=_GENDERS.get(patient.sex),
            birthDate=patient.birth_date.isoformat() if patient.birth_date else None,
        )

    def _specimen(self) -> Json:
        report = self.report
        return self._new(
            "Specimen",
            str(report.specimen_id),
            identifier=[{"value": report.barcode}],
            accessionIdentifier={"value": report.reference},
            status="unsatisfactory" if report.status == Status.CANCELLED else None,
            type={"text": report.specimen_type},
            subject=_reference(self.patient),
            receivedTime=_time(report.received_at),
            collection={"collectedDateTime": _time(report.collected_at)},
            container=[{"identifier": [{"value": report.barcode}]}],
        )

    def _shared(self) -> Json:
        return {
            "subject": _reference(self.patient),
            "effectiveDateTime": _time(self.report.collected_at or self.report.received_at),
            "performer": [_reference(self.lab)],
        }

    def _observation(self, item: Observation) -> Json:
        interpretation = _INTERPRETATIONS.get(item.outcome, "")
        return self._new(
            "Observation",
            f"{self.report.specimen_id}/{item.analyte}",
            status=_STATUS[item.status],
            category=[_concept(_HL7 + "observation-category", "laboratory")],
            code=_concept(_LOINC, item.loinc, item.analyte),
            **self._shared(),
            issued=_time(item.at),
            valueCodeableConcept=_concept(_SNOMED, *item.coded) if item.outcome else None,
            interpretation=[_concept(_HL7 + "v3-ObservationInterpretation", interpretation)],
            note=[{"text": _as_markdown(note)} for note in item.notes],
            specimen=_reference(self.specimen),
        )

    def _diagnostic_report(self) -> Json:
        report, request = self.report, self.report.request
        placer = {"type": _concept(_HL7 + "v2-0203", "PLAC"), "value": request.number}
        filler = {"type": _concept(_HL7 + "v2-0203", "FILL"), "system": self.system("specimen")}
        system = _LOINC if request.test_system == "LN" else self.system("test")
        releasers = dict.fromkeys(item.released_by[1] or item.released_by[0] for item in report.observations)
        return self._new(
            "DiagnosticReport",
            str(report.specimen_id),
            identifier=[filler | {"value": str(report.specimen_id)}],
            basedOn=[{"type": "ServiceRequest", "identifier": placer}] if request.number else None,
            status=_STATUS[report.status],
            category=[_concept(_HL7 + "v2-0074", "LAB")],
            code=_concept(system, " ".join(request.test.split()), request.test_name),
            **self._shared(),
            issued=_time(report.issued_at),
            resultsInterpreter=[{"display": name} for name in releasers],
            specimen=[_reference(self.specimen)],
            result=[_reference(item) for item in self.observations],
        )


def _concept(system: str, code: str, text: str = "") -> Json:
    return {"coding": [{"system": system, "code": code}] if code else None, "text": text}


def _reference(resource: Json | None) -> Json | None:
    return {"reference": f"urn:uuid:{resource['id']}"} if resource else None


def _time(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="seconds") if moment else None


def _as_markdown(text: str) -> str:
    """A note is markdown to FHIR, and what a user typed must not become a link, a picture or a tag."""
    return re.sub(r"[\[<]", r"\\\g<0>", re.sub(r"\\(?=[\\\[<])", r"\\\\", text))


def _without_blanks(value: Any) -> Any:
    """FHIR has no empty strings, lists or objects."""
    if isinstance(value, dict):
        return {key: kept for key, item in value.items() if (kept := _without_blanks(item))}
    if isinstance(value, list):
        return [kept for item in value if (kept := _without_blanks(item))]
    return _FORBIDDEN.sub(" ", value).strip() if isinstance(value, str) else value
