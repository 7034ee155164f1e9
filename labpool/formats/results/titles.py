"""The lines above a table, and whether they could change what its rows mean."""

import re
from collections.abc import Iterable

from labpool.formats.tables.table import Row, Table

_PREAMBLE_ROWS, _LINE_LENGTH = 100, 500
_CHANNEL = re.compile(
    r"\b(?:channel|dye|fluor\w*|filter|target|gene|detector|reporter|cycling|internal control|ic|ipc"
    r"|rnase ?p|rp|fam|vic|hex|joe|rox|tamra|cy ?[35]|sybr|texas red|green|yellow|orange|red|crimson)\b",
    re.IGNORECASE,
)
# Who ran what, and when.
_PAPERWORK = re.compile(
    r"\b(?:results?|report|export(?:ed)?|data|table|summary|sheet|lab|laboratory|plate|run|batch|experiment|file"
    r"|barcode|date|time|operator|technician|user|by|created|generated|printed|notes?|comments?|labpool|c[tq]"
    r"|(?:mon|tues|wednes|thurs|fri|satur|sun)day|[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{2,4}|PL[0-9]+)\b",
    re.IGNORECASE,
)


def line(row: Row) -> str:
    """With tabs between the cells."""
    return "\t".join(filter(None, row[:20]))[:_LINE_LENGTH]


def preamble(table: Table, end: int) -> str:
    """The top of the file and the lines just above a header."""
    top = min(end, _PREAMBLE_ROWS)
    return "\n".join(map(line, [*table.rows[:top], *table.rows[max(top, end - 5) : end]]))


def names_channel(title: str) -> bool:
    return bool(_CHANNEL.search(title))


def unclear_title(titles: Iterable[str]) -> str | None:
    """The first that is more than paperwork. It may be the only thing that says which target this is."""
    worded = (title for title in titles if any(map(str.isalpha, title)))
    return next((title for title in worded if names_channel(title) or not _PAPERWORK.search(title)), None)
