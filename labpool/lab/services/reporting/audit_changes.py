"""An audit entry's before and after, a value at a time, for the page and for files."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any

from django.db.models import Model, QuerySet

from labpool.accounts.models import AuditEntry, User
from labpool.formats.errors import CannotWrite
from labpool.formats.writers.tables import Cell, to_csv
from labpool.lab.models import Assay, Batch, Lab, Specimen
from labpool.lab.services.reporting import documents
from labpool.refusals import Refusal

HEADERS = (
    "entry",
    "at",
    "who",
    "action",
    "subject_type",
    "subject_id",
    "subject",
    "what",
    "before",
    "after",
    "why",
)
MOST_XLSX_ROWS = 50_000
_ROWS_AT_ONCE = 2000
# Only these actions' keys are names of fields. Other keys are barcodes and wells, which stay as typed.
_EDITED: dict[str, type[Model]] = {
    "account added": User,
    "account edited": User,
    "assay added": Assay,
    "assay edited": Assay,
    "batch cancelled": Batch,
    "lab edited": Lab,
    "specimen corrected": Specimen,
}


@dataclass(frozen=True, slots=True)
class Change:
    """A side has no values where the entry does not give it, and several where it gives a list."""

    what: str
    before: list[str]
    after: list[str]


def changes(action: str, before: dict[str, Any], after: dict[str, Any]) -> list[Change]:
    fields = _EDITED[action]._meta.fields if action in _EDITED else ()
    labels = {field.name: str(field.verbose_name) for field in fields}
    return [
        Change(labels.get(key, key), _values(before, key), _values(after, key)) for key in {**before, **after}
    ]


def _values(side: dict[str, Any], key: str) -> list[str]:
    if key not in side:
        return []
    value = side[key]
    return [_words(item) for item in value] if isinstance(value, list) and value else [_words(value)]


def _words(value: Any) -> str:
    if value is None or value in ("", [], {}):
        return "(none)"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_words(item)}" for key, item in value.items())
    if isinstance(value, list):
        return ", ".join(map(_words, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _rows(entries: QuerySet[AuditEntry]) -> Iterator[list[Cell]]:
    """A row for each value, so that a spreadsheet can filter by one barcode or well."""
    for entry in entries.order_by("id").iterator(chunk_size=20):  # one entry can hold megabytes
        lead: list[Cell] = [entry.pk, documents.iso(entry.at), entry.user_name, entry.action]
        lead += [entry.subject_type, entry.subject_id, entry.subject]
        for change in changes(entry.action, entry.before, entry.after) or [Change("", [""], [""])]:
            for before, after in zip_longest(change.before, change.after, fillvalue=""):
                yield [*lead, change.what, before, after, entry.reason]


def as_csv(entries: QuerySet[AuditEntry]) -> Iterator[bytes]:
    """In pieces, so that a log of any length takes little memory."""
    heading, rows = to_csv(HEADERS, []), _rows(entries)
    yield heading
    while piece := list(islice(rows, _ROWS_AT_ONCE)):
        yield to_csv(HEADERS, piece).removeprefix(heading)


def as_xlsx(entries: QuerySet[AuditEntry]) -> documents.Download:
    rows = list(islice(_rows(entries), MOST_XLSX_ROWS + 1))
    if len(rows) > MOST_XLSX_ROWS:
        raise Refusal(f"That is more than {MOST_XLSX_ROWS:,} rows. Choose fewer days, or download CSV.")
    try:
        return documents.table(HEADERS, rows, "audit-log", "xlsx")
    except CannotWrite as error:
        raise Refusal(str(error)) from None
