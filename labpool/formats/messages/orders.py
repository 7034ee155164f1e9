"""The orders in an HL7 message: one for each test and tube."""

import re
from collections.abc import Iterable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from enum import StrEnum
from itertools import islice

from labpool.formats.barcodes import BadBarcode, clean_barcode
from labpool.formats.errors import BadFile
from labpool.formats.messages import hl7
from labpool.formats.messages.segments import Segment
from labpool.formats.problems import quoted
from labpool.formats.tables.limits import check_size
from labpool.wording import listed

ORDER_TYPES = ("ORM^O01", "OML^O21", "OML^O33")
MAX_ORDERS = 1000  # in one message
MAX_CODE_LENGTH = 100

_PLACE = re.compile(r"(ORC|OBR|SPM|SAC)-([1-9][0-9]?)(?:\.([1-9][0-9]?))?(?:\.([1-9]))?")
_PRIOR_RESULT = ("PR", "RE")  # sent along for information


class Action(StrEnum):
    NEW = "new"
    CANCEL = "cancel"
    CHANGE = "change"


_ACTIONS = {"NW": Action.NEW, "XO": Action.CHANGE, "XX": Action.CHANGE} | dict.fromkeys(
    ("CA", "OC", "DC", "OD"), Action.CANCEL
)


@dataclass(frozen=True, slots=True)
class BarcodeField:
    """Where a sender puts the barcode, such as OBR-20 or SPM-2.2."""

    segment: str
    field: int
    component: int = 1
    subcomponent: int = 1

    @classmethod
    def parse(cls, text: str) -> "BarcodeField":
        found = _PLACE.fullmatch(text.strip().upper())
        if not found:
            raise ValueError(
                f"{quoted(text)} is not a field of ORC, OBR, SPM or SAC, such as OBR-20 or SPM-2.2."
            )
        return cls(found[1], *(int(number or 1) for number in found.groups()[1:]))


_USUAL_PLACES = (BarcodeField("SAC", 3), BarcodeField("SPM", 2, 1), BarcodeField("SPM", 2, 2))


@dataclass(frozen=True, slots=True)
class Patient:
    identifier: str = ""
    family_name: str = ""
    given_name: str = ""
    birth_date: date | None = None
    sex: str = ""  # HL7's letter
    authority: str = ""  # who gave the identifier
    identifier_type: str = ""


@dataclass(frozen=True, slots=True)
class OrderLine:
    action: Action
    barcode: str  # empty where no tube is named
    test: str
    number: str  # the placer's
    patient: Patient
    collected_at: datetime | None = None  # naive where the message gives no offset
    other_test: str = ""  # the same test in another code system
    test_name: str = ""
    test_system: str = ""
    namespace: str = ""  # of the placer's number
    clinician: tuple[str, ...] = ()  # id, family name, given name
    facility: str = ""
    specimen_type: str = ""
    urgent: bool = False


@dataclass(slots=True)
class _Request:
    """An ORC, one of its tests, and the tubes for that test, each as its SPM and SAC."""

    control: Segment
    test: Segment | None = None
    timing: Segment | None = None
    tubes: list[dict[str, Segment]] = field(default_factory=list)


def read_orders(data: bytes, barcode_field: BarcodeField | None = None) -> list[OrderLine]:
    """Of every message in a file."""
    check_size(len(data))
    messages = hl7.split(data)
    lines = []
    for number, message in enumerate(messages, 1):
        try:
            lines += orders_in(hl7.parse(message), barcode_field)
        except BadFile as error:
            raise (BadFile(f"Message {number}: {error}") if len(messages) > 1 else error) from None
    return lines


def orders_in(message: hl7.Message, barcode_field: BarcodeField | None = None) -> list[OrderLine]:
    if message.type not in ORDER_TYPES:
        raise BadFile(f"{quoted(message.type)} is not an order. labpool reads {listed(ORDER_TYPES)}.")
    patient = _patient(message)
    requests = [item for item in _requests(message) if item.control.get(1) not in _PRIOR_RESULT]
    if not requests:
        raise BadFile("The message has no ORC segment that orders anything.")
    if sum(len(request.tubes) or 1 for request in requests) > MAX_ORDERS:
        raise BadFile(f"The message has more than {MAX_ORDERS:,} orders. Send fewer at a time.")
    places = (barcode_field,) if barcode_field else _USUAL_PLACES
    lines: dict[tuple[str, ...], OrderLine] = {}
    for request in requests:
        for tube in request.tubes or [{}]:
            line = _line(request, tube, patient, places)
            lines.setdefault((line.action, line.barcode, line.test, line.number), line)
    return list(lines.values())


def mentioned_in(message: hl7.Message, barcode_field: BarcodeField | None = None) -> list[OrderLine]:
    """Whose each tube is said to be, in a message that may be refused for a date or an action."""
    pids = message.all("PID")
    patient, lines = _patient_in(pids[0], is_strict=False) if pids else Patient(), []
    for request in islice(_requests(message), MAX_ORDERS):
        code = request.control.get(1).upper()
        for tube in () if code in _PRIOR_RESULT else request.tubes[:MAX_ORDERS] or [{}]:
            test = request.test or request.control
            segments = {"ORC": request.control, **({"OBR": test} if request.test else {}), **tube}
            with suppress(BadFile):
                barcode = _barcode(segments, (barcode_field,) if barcode_field else _USUAL_PLACES)
                number = _code(request.control.get(2) or test.get(2), "The order's number")
                name = _name(test.get(4) or test.get(4, 4)) if request.test else ""
                lines.append(OrderLine(_ACTIONS.get(code, Action.CHANGE), barcode, name, number, patient))
    return lines


def _requests(message: hl7.Message) -> Iterator[_Request]:
    """In OML^O33 a tube comes before its orders. Elsewhere it follows them, and serves those of its ORC's
    tests that have no tube yet."""
    tubes_lead = message.type == "OML^O33"
    tubes: list[dict[str, Segment]] = []
    request = None
    for segment in message.segments:
        if segment.name == "ORC":
            if request:
                yield request
            tubes = tubes if tubes_lead else []
            request = _Request(segment, tubes=tubes)
        elif segment.name == "TQ1" and request:
            request.timing = segment
        elif segment.name == "OBR":
            if request is None:
                raise BadFile("An OBR segment has no ORC before it, so it is unclear what is asked.")
            if request.test:
                yield request
                tubes = [] if tubes and not tubes_lead else tubes
            request = _Request(request.control, segment, request.timing, tubes)
        elif segment.name == "SPM" and tubes_lead:
            if request:
                yield request
            request, tubes = None, [{"SPM": segment}]
        elif segment.name == "SPM":
            tubes.append({"SPM": segment})
        elif segment.name == "SAC":
            if not tubes or "SAC" in tubes[-1]:
                tubes.append(dict(tubes[-1]) if tubes else {})
            tubes[-1]["SAC"] = segment
    if request:
        yield request


def _line(
    request: _Request, tube: dict[str, Segment], patient: Patient, places: Iterable[BarcodeField]
) -> OrderLine:
    control, specimen = request.control, tube.get("SPM")
    action = _action(control)
    if request.test is None and action != Action.CANCEL:
        raise BadFile("An order has no OBR segment, so it names no test.")
    test = request.test or Segment("OBR", (), control.delimiters, control.unescape)
    numbered = control if control.get(2) else test
    clinician = control if any(control.components(12)) else test
    priorities = (request.timing.get(9) if request.timing else "", control.get(7, 6), test.get(27, 6))
    return OrderLine(
        action=action,
        barcode=_barcode({"ORC": control, "OBR": test, **tube}, places),
        test=_code(test.get(4) or test.get(4, 4), "The test's code (OBR-4)"),
        number=_code(numbered.get(2), "The order's number (ORC-2)"),
        patient=patient,
        collected_at=(hl7.time_in(specimen, 17) if specimen else None) or hl7.time_in(test, 7),
        other_test=_name(test.get(4, 4)),
        test_name=_name(test.get(4, 2)),
        test_system=_name(test.get(4, 3)),
        namespace=_name(numbered.get(2, 2)),
        clinician=tuple(map(_name, clinician.components(12 if clinician is control else 16)[:3])),
        facility=_name(control.get(21)),
        specimen_type=_name(specimen.get(4, 2) or specimen.get(4) if specimen else test.get(15)),
        urgent=bool({"S", "STAT"} & {priority.upper() for priority in (*priorities, test.get(5))}),
    )


def _action(control: Segment) -> Action:
    code = control.get(1).upper()
    if code == "SC" and control.get(5) == "CA":
        return Action.CANCEL
    if code not in _ACTIONS:
        raise BadFile(f"ORC-1 is {quoted(code)}. labpool knows {listed(_ACTIONS)}.")
    return _ACTIONS[code]


def _barcode(segments: dict[str, Segment], places: Iterable[BarcodeField]) -> str:
    for place in places:
        segment = segments.get(place.segment)
        if segment and (text := segment.get(place.field, place.component, place.subcomponent)):
            try:
                return clean_barcode(text)
            except BadBarcode as error:
                raise BadFile(f"{place.segment}-{place.field}: {error}") from None
    return ""


def patient_identifier(message: hl7.Message) -> str:
    """Also where the rest of the message is refused."""
    return next((_identifier(pid)[0] for pid in message.all("PID")), "")


def _identifier(pid: Segment) -> tuple[str, str, str]:
    """With its authority and type. A medical record number comes before any other."""
    identifiers = [item for item in zip(pid.each(3), pid.each(3, 4), pid.each(3, 5), strict=True) if item[0]]
    records = [item for item in identifiers if item[2] in ("MR", "MRN")]
    return (*records, *identifiers, (pid.get(2), "", ""))[0]


def _patient(message: hl7.Message) -> Patient:
    segments = message.all("PID")
    if not segments:
        return Patient()
    pid = segments[0]
    if any(other.fields[2:9] != pid.fields[2:9] for other in segments[1:]):
        raise BadFile("The message names more than one patient. Send a message for each.")
    return _patient_in(pid)


def _patient_in(pid: Segment, *, is_strict: bool = True) -> Patient:
    identifier, authority, kind = _identifier(pid)
    born = None
    with nullcontext() if is_strict else suppress(BadFile):
        born = hl7.date_in(pid, 7)
    return Patient(
        identifier=_code(identifier, "The patient's identifier (PID-3)"),
        family_name=_name(pid.get(5, 1)),
        given_name=_name(pid.get(5, 2)),
        birth_date=born,
        sex=_name(pid.get(8))[:1].upper(),
        authority=_name(authority),
        identifier_type=_name(kind),
    )


def _code(text: str, what: str) -> str:
    """Things are matched by it, so it is never mended."""
    if len(text) > MAX_CODE_LENGTH or not text.isprintable():
        raise BadFile(f"{what} is over {MAX_CODE_LENGTH} characters long, or holds a control character.")
    return text


def _name(text: str) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f]+", " ", text).strip()[:MAX_CODE_LENGTH]
