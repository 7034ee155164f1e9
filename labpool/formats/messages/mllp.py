"""MLLP, the marks round each HL7 message on a TCP connection."""

import re
from collections.abc import Iterator

from labpool.formats.messages.hl7 import MAX_MESSAGE_BYTES

_START, _END = b"\x0b", b"\x1c"
_MARKS = re.compile(b"([\x0b\x1c])")


class TooLarge(ValueError):
    def __init__(self, start: bytes) -> None:
        super().__init__("The message is too large.")
        self.start = start  # enough to answer it by


def frame(message: bytes) -> bytes:
    return _START + message + _END + b"\r"


class Unframer:
    """A read may hold part of a message, or several. What lies outside a frame is dropped, and so is a
    frame that another interrupts."""

    def __init__(self, limit: int = MAX_MESSAGE_BYTES) -> None:
        self._limit = limit
        self._open: bytearray | None = None

    def feed(self, data: bytes) -> Iterator[bytes]:
        for piece in _MARKS.split(data):
            if piece == _START:
                self._open = bytearray()
            elif self._open is None:
                continue
            elif piece == _END:
                whole, self._open = bytes(self._open), None
                yield whole
            else:
                self._open += piece
                if len(self._open) > self._limit:
                    start, self._open = bytes(self._open[:8192]), None
                    raise TooLarge(start)
