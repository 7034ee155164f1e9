"""Writing HL7 v2. Every value is escaped here, so no caller can let text turn into structure."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from labpool.formats.messages.segments import NULL

APPLICATION = "labpool"
VERSION = "2.5.1"

_ESCAPES = {"|": "\\F\\", "^": "\\S\\", "~": "\\R\\", "\\": "\\E\\", "&": "\\T\\", "\n": "\\.br\\"}
_SPECIAL = re.compile(r"[|^~\\&\x00-\x1f\x7f\x85\u2028\u2029]")


class NoValue:
    """Tells the receiver to delete what it has in this field."""


Field = str | Sequence[str] | NoValue  # a sequence holds components


def escape(text: str) -> str:
    if text == NULL:
        return "\\X2222\\"
    if not _SPECIAL.search(text):
        return text
    return _SPECIAL.sub(
        lambda found: _ESCAPES.get(found[0]) or f"\\X{found[0].encode().hex().upper()}\\",
        text.replace("\r\n", "\n").replace("\r", "\n"),
    )


def _field(value: Field) -> str:
    if isinstance(value, NoValue):
        return NULL
    return escape(value) if isinstance(value, str) else "^".join(map(escape, value)).rstrip("^")


def segment(name: str, fields: Mapping[int, Field]) -> str:
    start, first = ("MSH|^~\\&", 3) if name == "MSH" else (name, 1)
    values = [_field(value) if (value := fields.get(at)) else "" for at in range(first, max(fields) + 1)]
    return "|".join([start, *values]).rstrip("|")


def message(segments: Iterable[str]) -> bytes:
    return "".join(f"{line}\r" for line in segments).encode(errors="replace")


def time(moment: datetime | None) -> str:
    return f"{moment:%Y%m%d%H%M%S%z}"[:19] if moment else ""
