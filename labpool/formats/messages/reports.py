"""A specimen's released results at one moment, as both HL7 and FHIR tell them."""

from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto
from uuid import UUID

from labpool.formats.messages.orders import Patient

_SNOMED = {
    "positive": ("260373001", "Detected"),
    "negative": ("260415000", "Not detected"),
    "inconclusive": ("419984006", "Inconclusive"),
    "invalid": ("455371000124106", "Invalid result"),
}
_POOLED_NEGATIVE = ("895231008", "Not detected in pooled specimen")


class Status(Enum):
    FINAL = auto()
    CORRECTED = auto()
    WITHDRAWN = auto()
    PARTIAL = auto()  # of a report: some analytes are still to come
    CANCELLED = auto()  # the specimen was rejected


@dataclass(frozen=True, slots=True)
class Observation:
    analyte: str
    loinc: str
    status: Status
    outcome: str  # empty where it is withdrawn or cancelled
    at: datetime
    pooled: bool = False
    notes: tuple[str, ...] = ()
    released_by: tuple[str, str] = ("", "")  # account, full name

    @property
    def coded(self) -> tuple[str, str]:
        """SNOMED CT's code and words."""
        return _POOLED_NEGATIVE if self.pooled and self.outcome == "negative" else _SNOMED[self.outcome]


@dataclass(frozen=True, slots=True)
class Request:
    """What was asked for, in the words of whoever asked."""

    test: str
    test_name: str
    test_system: str = "L"  # local
    number: str = ""
    namespace: str = ""
    clinician: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Report:
    message_id: str
    created_at: datetime
    installation: UUID  # keeps ids apart from those of any other labpool
    lab: str
    specimen_id: int
    barcode: str
    received_at: datetime
    request: Request
    observations: tuple[Observation, ...]
    is_complete: bool = True
    patient: Patient | None = None
    patient_scope: str = ""  # sets it apart from others with its identifier, where no authority does
    reference: str = ""
    specimen_type: str = ""
    collected_at: datetime | None = None
    receiver: tuple[str, str] = ("", "")  # application, facility

    @property
    def status(self) -> Status:
        statuses = {item.status for item in self.observations}
        if statuses in ({Status.WITHDRAWN}, {Status.CANCELLED}):
            return statuses.pop()
        if statuses != {Status.FINAL}:
            return Status.CORRECTED
        return Status.FINAL if self.is_complete else Status.PARTIAL

    @property
    def issued_at(self) -> datetime:
        return max(item.at for item in self.observations)
