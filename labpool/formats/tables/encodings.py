"""Bytes to text: a byte-order mark, then UTF-8, then cp1252. Detectors misread files as short as ours."""

import codecs

from labpool.formats.errors import BadFile
from labpool.formats.tables.foreign import foreign

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE = 4096
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}

ASSUMED_WESTERN = (
    "The file is not UTF-8, so it was read as Western European text. Check any accented letters."
)


def decode(data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding had to be assumed."""
    if encoding := _marked(data) or _unmarked_utf16(data[:_SAMPLE]):
        try:
            return data.decode(encoding), False
        except UnicodeDecodeError as error:
            raise BadFile("The file's text is damaged or cut off. Export or save it again.") from error
    _refuse_binary(data[:_SAMPLE].rstrip(b"\x00"))
    try:
        return data.decode("utf-8"), False
    except UnicodeDecodeError:
        return _mostly_utf8(data) or data.decode("cp1252", "replace"), True


def _mostly_utf8(data: bytes) -> str | None:
    """UTF-8 into which another program has put a few bytes of cp1252."""
    sound = data.decode("utf-8", "ignore")
    strays, accented = len(data) - len(sound.encode()), len(sound) - len(sound.encode("ascii", "ignore"))
    if accented <= 2 * strays:
        return None
    return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _unmarked_utf16(sample: bytes) -> str | None:
    """Mostly Latin text in UTF-16 has a zero in every second byte."""
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= len(sample) / 4 or min(even, odd) > len(sample) / 20:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _refuse_binary(sample: bytes) -> None:
    controls = sum(byte < 9 or 13 < byte < 32 for byte in sample)
    if controls > max(4, len(sample) / 25):
        raise foreign("a program's own file, not a table")
