"""Reading HL7 v2: a file into messages, and a message into segments."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone

from labpool.formats.errors import BadFile
from labpool.formats.messages.segments import Delimiters, Segment, are_usable, unescaper
from labpool.formats.problems import quoted

MAX_MESSAGE_BYTES = 1024 * 1024
MAX_SEGMENTS = 10_000

_LEADING = b"\x0b\r\n\t "
_START = re.compile(rb"(?:MSH|FHS|BHS)[|!#$%*+/][\^~\\&@$%*!#]{2}")
# MLLP's marks and a byte order mark may stand before any message of a file that was pieced together.
_BOUNDARY = re.compile(rb"(?:^|(?<=[\r\n\x0b\x1c]))(?:\xef\xbb\xbf)?(MSH|FHS|BHS|BTS|FTS)(?=[^\w ]|$)")
_SEGMENT_NAME = re.compile(r"[A-Z][A-Z0-9]{2}")
_HEX = re.compile(r"X(?:[0-9A-Fa-f]{2})+")
_TIME = re.compile(
    r"(\d{4})(?:(\d\d)(?:(\d\d)(?:(\d\d)(?:(\d\d)(?:(\d\d)(?:\.\d{1,6})?)?)?)?)?)?(?:([+-])(\d\d)([0-5]\d))?",
    re.ASCII,
)


@dataclass(frozen=True, slots=True)
class Message:
    segments: tuple[Segment, ...]

    @property
    def header(self) -> Segment:
        return self.segments[0]

    @property
    def application(self) -> str:
        """Who sent it. MSH-3 may hold a name, a universal id, or both."""
        return self.header.get(3) or self.header.get(3, 2)

    @property
    def type(self) -> str:
        return "^".join(filter(None, (self.header.get(9), self.header.get(9, 2))))

    @property
    def control_id(self) -> str:
        return self.header.get(10)

    def all(self, name: str) -> list[Segment]:
        return [segment for segment in self.segments if segment.name == name]


def is_hl7(data: bytes) -> bool:
    return bool(_START.match(_plain(data[:4096]).lstrip(_LEADING)))


def _plain(data: bytes) -> bytes:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8)


def split(data: bytes) -> list[bytes]:
    """The messages of a file, without any batch's wrapping, whose counts are checked."""
    if not is_hl7(data):
        raise BadFile("This is not HL7: it does not start with an MSH segment.")
    data = _plain(data).lstrip(_LEADING)
    marks = list(_BOUNDARY.finditer(data))
    messages: list[bytes] = []
    batch_start = None
    for mark, end in zip(marks, [*(mark.start() for mark in marks[1:]), len(data)], strict=True):
        part = data[mark.start(1) : end].rstrip(_LEADING + b"\x1c")
        if mark[1] == b"MSH":
            messages.append(part)
        elif mark[1] == b"BHS":
            _check_closed(batch_start)
            batch_start = len(messages)
        elif mark[1] == b"BTS":
            _check_count(part, len(messages) - (batch_start or 0))
            batch_start = None
    _check_closed(batch_start)
    if not messages:
        raise BadFile("The batch holds no message.")
    return messages


def _check_closed(batch_start: int | None) -> None:
    if batch_start is not None:
        raise BadFile("The batch has no closing BTS segment, so it may have been cut short. Send it again.")


def _check_count(trailer: bytes, found: int) -> None:
    stated = re.match(rb"BTS.(\d{1,9})", trailer)
    if stated and int(stated[1]) != found:
        raise BadFile(f"The batch should hold {int(stated[1])} messages, and holds {found}. Send it again.")


def parse(data: bytes) -> Message:
    """One message."""
    if len(data) > MAX_MESSAGE_BYTES:
        raise BadFile(f"The message is larger than {MAX_MESSAGE_BYTES >> 20} MB.")
    data = _plain(data).lstrip(_LEADING)
    encoding = _encoding(data, header_of(data).header.get(18))
    message = _from_text(data.decode(encoding), encoding)
    if len(message.all("MSH")) > 1:
        raise BadFile("It has a second MSH segment. Send each message in a frame of its own.")
    return message


def header_of(data: bytes) -> Message:
    """The MSH alone, which is enough to answer a message whose rest cannot be read."""
    first = re.split(rb"[\r\n]", _plain(data[:8192]).lstrip(_LEADING), maxsplit=1)[0]
    return _from_text(first.decode(errors="replace").replace("\x00", "\ufffd"), "utf-8")


def _encoding(data: bytes, declared: str) -> str:
    """Text in another encoding is hardly ever valid UTF-8 too, and senders' declarations are often wrong."""
    candidates = ["utf-8"]
    if part := re.fullmatch(r"8859/([1-9]|15)", declared):
        candidates.append(f"iso8859-{part[1]}")
    elif declared.upper() in ("", "ASCII"):
        candidates.append("cp1252")
    for encoding in candidates:
        with suppress(UnicodeDecodeError):
            data.decode(encoding)
            return encoding
    raise BadFile(f"Its text cannot be read as {quoted(declared or 'ASCII')} (MSH-18). Send it as UTF-8.")


def _from_text(text: str, encoding: str) -> Message:
    if not text.startswith("MSH") or len(text) < 8:
        raise BadFile("This is not HL7: it does not start with an MSH segment.")
    if not are_usable(text[3:8]):
        raise BadFile(f"MSH-1 and MSH-2 should give five different delimiters, not {quoted(text[3:8])}.")
    if "\x00" in text:
        raise BadFile("The message holds a NUL character, so it is damaged.")
    delimiters = Delimiters(*text[3:8])
    unescape = unescaper(delimiters, lambda sequence: _formatting(sequence, encoding))
    segments = []
    for line in _lines(text, delimiters.field):
        fields = line.split(delimiters.field)
        if fields[0] == "MSH":
            fields.insert(1, "")  # MSH-1 is the separator itself
        segments.append(Segment(fields[0], tuple(fields), delimiters, unescape))
    return Message(tuple(segments))


def _lines(text: str, separator: str) -> Iterator[str]:
    """A line that starts no segment goes on with the one before. The break stays in the text, so that a
    barcode that was broken there is refused rather than guessed."""
    segments: list[list[str]] = []
    for line in re.split(r"[\r\n]+", text):
        if _SEGMENT_NAME.match(line) and line[3:4] in ("", separator):
            segments.append([line])
        elif line.strip():
            segments[-1].append(line)
    if len(segments) > MAX_SEGMENTS:
        raise BadFile(f"The message has more than {MAX_SEGMENTS:,} segments.")
    return map("\n".join, segments)


def _formatting(sequence: str, encoding: str) -> str | None:
    if _HEX.fullmatch(sequence):
        return bytes.fromhex(sequence[1:]).decode(encoding, "replace").replace("\x00", "\ufffd")
    return {".br": "\n", "H": "", "N": "", "P": "#"}.get(sequence)


def time_in(segment: Segment, field: int) -> datetime | None:
    """Naive where there is no offset. None where it is empty, or gives no day."""
    text = segment.get(field)
    if not text:
        return None
    with suppress(ValueError):
        return parse_time(text)
    raise BadFile(f"{segment.name}-{field} is {quoted(text)}, which is not a time such as 20261231235900.")


def parse_time(text: str) -> datetime | None:
    if not (found := _TIME.fullmatch(text)):
        raise ValueError(text)
    if found[3] is None:
        return None
    year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
    if not 1800 <= year <= 2999:
        raise ValueError(year)
    zone = None
    if found[7]:
        offset = timedelta(hours=int(found[8]), minutes=int(found[9]))
        if offset > timedelta(hours=14):
            raise ValueError(offset)
        zone = timezone(offset if found[7] == "+" else -offset)
    return datetime(year, month, day, hour, minute, second, tzinfo=zone)


def date_in(segment: Segment, field: int) -> date | None:
    moment = time_in(segment, field)
    return moment.date() if moment else None
