"""Acknowledgements: answering a message in the mode that it asks for, and reading a receiver's answer."""

import re
import secrets
from dataclasses import dataclass
from datetime import datetime
from enum import Enum

from labpool.formats.errors import BadFile
from labpool.formats.messages import hl7
from labpool.formats.messages import hl7_writing as write

_ORDER_RESPONSES = {
    "ORM^O01": ("ORR", "O02", "ORR_O02"),
    "OML^O21": ("ORL", "O22", "ORL_O22"),
    "OML^O33": ("ORL", "O34", "ORL_O34"),
}


class Fault(Enum):
    """The acknowledgement's last letter (Error or Reject), and the code and name in HL7's table 0357."""

    UNREADABLE = ("R", "100", "Segment sequence error")
    MISSING = ("E", "101", "Required field missing")
    MALFORMED = ("E", "102", "Data type error")
    UNKNOWN_CODE = ("E", "103", "Table value not found")
    UNKNOWN_SENDER = ("R", "103", "Table value not found")
    UNSUPPORTED = ("R", "200", "Unsupported message type")
    UNKNOWN_KEY = ("E", "204", "Unknown key identifier")
    CLASH = ("E", "205", "Duplicate key identifier")
    TOO_LATE = ("E", "206", "Application record locked")
    INTERNAL = ("R", "207", "Application internal error")


def new_id() -> str:
    return secrets.token_hex(10)  # MSH-10 holds 20 characters


def answers(
    to: hl7.Message | None, fault: Fault | None, text: str, now: datetime, *, in_two_steps: bool = False
) -> list[bytes]:
    """Most senders read one answer a message, so a second is sent only `in_two_steps`."""
    letter = fault.value[0] if fault else "A"
    accept, application = (to.header.get(15), to.header.get(16)) if to else ("", "")
    if to is None or not (accept or application):
        return [_answer(to, f"A{letter}", fault, text, now)]
    if in_two_steps and letter != "R" and to.type in _ORDER_RESPONSES and _wanted(application, fault):
        first = [_answer(to, "CA", None, "", now)] if _wanted(accept, None) else []
        return [*first, _answer(to, f"A{letter}", fault, text, now, _ORDER_RESPONSES[to.type])]
    if _wanted(accept, fault):
        return [_answer(to, f"C{letter}", fault, text, now)]
    return [_answer(to, f"A{letter}", fault, text, now)] if _wanted(application or "AL", fault) else []


def _wanted(condition: str, fault: Fault | None) -> bool:
    return condition not in ("", "NE", "SU" if fault else "ER")


def _answer(
    to: hl7.Message | None,
    code: str,
    fault: Fault | None,
    text: str,
    now: datetime,
    kind: tuple[str, str, str] | None = None,
) -> bytes:
    def said(field: int) -> list[str]:
        return to.header.components(field)[:3] if to else [""]

    version = said(12)[0] if re.fullmatch(r"2\.[1-9](\.[1-9])?", said(12)[0]) else write.VERSION
    event = to.header.get(9, 2) if to else ""
    header: dict[int, write.Field] = {
        3: said(5) if any(said(5)) else write.APPLICATION,
        4: said(6),
        5: said(3),
        6: said(4),
        7: write.time(now),
        9: (kind or ("ACK", event, "ACK"))[: 2 if version < "2.3.1" else 3],
        10: new_id(),
        11: said(11)[0] or "P",
        12: version,
        18: "" if "".join([text, *said(3), *said(4), *said(5), *said(6)]).isascii() else "UNICODE UTF-8",
    }
    brief = text[:80] if fault and version < "2.7" else ""
    segments = [
        write.segment("MSH", header),
        write.segment("MSA", {1: code, 2: to.control_id if to else "", 3: brief}),
    ]
    if fault and version >= "2.5":
        segments.append(write.segment("ERR", {3: (*fault.value[1:], "HL70357"), 4: "E", 8: text[:250]}))
    return write.message(segments)


@dataclass(frozen=True, slots=True)
class Answer:
    control_id: str  # of the message that it answers
    code: str
    text: str

    @property
    def accepted(self) -> bool:
        return self.code in ("AA", "CA")


def read_answer(data: bytes) -> Answer:
    message = hl7.parse(data)
    if not message.all("MSA"):
        raise BadFile("The answer has no MSA segment.")
    msa = message.all("MSA")[0]
    errors = [error.get(8) or error.get(7) or error.get(3, 2) for error in message.all("ERR")]
    return Answer(msa.get(2), msa.get(1), " ".join(filter(None, errors)) or msa.get(3))
