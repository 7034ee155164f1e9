"""The names that a file gives its plate, by which the wrong file for a plate is caught."""

import re
from collections.abc import Iterable

from labpool.formats.tables.table import CONTROL

_MAX_NAMES, _MAX_LENGTH = 20, 200
# Design & Analysis may put only a space between a label and its value.
_STATEMENT = re.compile(
    r"^[*# \t]*(?:experiment (?:barcode|file name|name)|(?:plate )?barcode|plate ?(?:id|name)|file ?name"
    r"|document name|run (?:id|name)|(?:experiment|plate|run|id|file)(?= *[:=\t])|plate(?= \S*[0-9]\S*$))"
    r"(?:[ \t]*[:=]|[ \t])(.*)$",
    re.IGNORECASE | re.MULTILINE,
)
_EXTENSION = re.compile(r"\.(?:ed[st]|sds|pcrd|pltd|ixo|lc96p?|mxp|rdml|rex)$", re.IGNORECASE)


def stated_names(preamble: str) -> list[str]:
    return [_bare(match[1]) for match in _STATEMENT.finditer(preamble)]


def _bare(value: str) -> str:
    """Without a file's folder and extension, or the LightCycler's filter."""
    value = re.split(r"(?i)\b(?:selected )?filter:", value)[0].strip()
    if _EXTENSION.search(value) or "\\" in value:
        return _EXTENSION.sub("", re.split(r"[\\/]", value)[-1])
    return value


def tidy_names(found: Iterable[str]) -> tuple[str, ...]:
    cleaned = (CONTROL.sub(" ", name).strip()[:_MAX_LENGTH] for name in found)
    return tuple(dict.fromkeys(name for name in cleaned if name not in ("", "NA", "N/A")))[:_MAX_NAMES]
