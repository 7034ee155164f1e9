"""A file for a robot or an instrument, whose kind depends on which one it is for."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class MachineFile:
    content: bytes
    extension: str  # without the dot
    media_type: str


def delimited(rows: Iterable[Sequence[str]], *, delimiter: str) -> MachineFile:
    """With no byte-order mark or formula guard: a machine would take them for part of a name."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    extension, media_type = ("csv", "text/csv") if delimiter == "," else ("txt", "text/plain")
    return MachineFile(text.getvalue().encode(), extension, f"{media_type}; charset=utf-8")
