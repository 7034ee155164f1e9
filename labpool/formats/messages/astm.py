"""Reading ASTM E1394 records, bare or as captured in E1381's frames."""

import codecs
import re
from dataclasses import dataclass

from labpool.formats.errors import BadFile
from labpool.formats.messages.segments import Delimiters, Segment, are_usable, unescaper
from labpool.formats.problems import quoted
from labpool.formats.tables.limits import MAX_ROWS

_LEADING = b"\x04\x05\x06\r\n\t "
_STX = b"\x02"
_START = re.compile(rb"H\|[\\^&@~`!]{3}\|")
_FIRST_FRAME = re.compile(rb"\x02[0-7](?:H|MSH)\|")
_FRAME = re.compile(rb"(([0-7])([^\x03\x17]*)([\x03\x17]))([0-9A-Fa-f]{2})")


@dataclass(frozen=True, slots=True)
class Transmission:
    """From an H record to its L."""

    records: tuple[Segment, ...]

    @property
    def header(self) -> Segment:
        return self.records[0]

    @property
    def is_closed(self) -> bool:
        return self.records[-1].name == "L"


def _start(data: bytes) -> bytes:
    return data.removeprefix(codecs.BOM_UTF8).lstrip(_LEADING)


def is_astm(data: bytes) -> bool:
    return bool(_START.match(_start(data[:4096])))


def is_framed(data: bytes) -> bool:
    return bool(_FIRST_FRAME.match(_start(data[:4096])))


def unframe(data: bytes) -> bytes:
    """A damaged frame is forgiven only where it was sent again."""
    bodies: list[bytes] = []
    expected, last, damaged = None, b"", False
    for piece in data.split(_STX)[1:]:
        frame = _FRAME.match(piece)
        if frame is None or sum(frame[1]) % 256 != int(frame[5], 16):
            damaged = True
            continue
        if frame[1] != last:  # or else its acknowledgement was lost, and it came twice
            if expected not in (None, int(frame[2])) or (expected is None and damaged and frame[2] != b"1"):
                raise _lost_frame(len(bodies))
            bodies.append(frame[3] + (b"\r" if frame[4] == b"\x03" else b""))
        session_ends = b"\x04" in piece[frame.end() :]
        expected = None if session_ends else (int(frame[2]) + 1) % 8
        last, damaged = frame[1], False
    if damaged or (last and last[-1:] != b"\x03"):
        raise _lost_frame(len(bodies))
    return b"".join(bodies)


def _lost_frame(read: int) -> BadFile:
    return BadFile(f"Frame {read + 1} is missing, or its checksum is wrong. Send the results again.")


def parse(data: bytes) -> list[Transmission]:
    if not is_astm(data):
        raise BadFile("This is not ASTM: it does not start with an H record.")
    lines = [line for line in re.split(r"[\r\n]+", _text(_start(data))) if line.strip("\x04\x05\x06\x1a\t ")]
    if len(lines) > MAX_ROWS:
        raise BadFile(f"The file has more than {MAX_ROWS:,} records. Split it.")
    transmissions: list[list[Segment]] = []
    for number, line in enumerate(lines, 1):
        if line.startswith("H|"):
            if len(line) < 5 or not are_usable(line[1:5]):
                raise BadFile(f"Record {number} should give four different delimiters: {quoted(line[:5])}.")
            delimiters = Delimiters(field="|", repeat=line[2], component=line[3], escape=line[4])
            unescape = unescaper(delimiters, lambda _: None)
            transmissions.append([])
        elif not re.match(r"[POCRMSQL]\|", line) or "\x00" in line:
            # Passing over it could give one sample's results to the sample before.
            raise BadFile(f"Record {number} is damaged: {quoted(line[:20])}. Send the results again.")
        transmissions[-1].append(Segment(line[0], ("", *line.split("|")), delimiters, unescape))
    return [Transmission(tuple(records)) for records in transmissions]


def _text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")
