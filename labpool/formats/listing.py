"""What `labpool read` prints. It is for programs: text is exact, with no byte-order mark and no guards."""

import csv
import io
from collections.abc import Iterable, Sequence

from labpool.formats.errors import UnknownLayout
from labpool.formats.messages.orders import OrderLine
from labpool.formats.problems import quoted
from labpool.formats.records import ResultsFile, SpecimenFile, SpecimenRow

_SPECIMEN_FIELDS = ("cohort", "reference", "collected_at", "urgent")


def results_csv(file: ResultsFile) -> str:
    """`word` and `doubt` follow, since an empty `ct` alone would pass for a negative."""
    rows = (
        (row.place, row.sample, row.target, row.ct or "", row.word or "", row.doubt or "")
        for row in file.readings
    )
    return _csv(("well", "sample", "target", "ct", "word", "doubt"), rows)


def specimens_csv(file: SpecimenFile) -> str:
    """The further columns are those that any row fills."""
    fields = [name for name in _SPECIMEN_FIELDS if any(getattr(row, name) for row in file.rows)]
    extras = list(dict.fromkeys(name for row in file.rows for name in row.extra))
    header = ["barcode", "rack", "position", *fields]
    header += [f"{name} (extra)" if name in header else name for name in extras]
    rows = (
        (
            row.barcode,
            row.rack,
            row.position,
            *(_field(row, name) for name in fields),
            *(row.extra.get(name, "") for name in extras),
        )
        for row in file.rows
    )
    return _csv(header, rows)


def orders_csv(lines: Iterable[OrderLine]) -> str:
    person = ("family_name", "given_name", "birth_date", "sex")
    rows = (
        (
            *(line.action, line.barcode, line.test, line.number, line.patient.identifier),
            *(getattr(line.patient, name) or "" for name in person),
            line.collected_at.isoformat() if line.collected_at else "",
        )
        for line in lines
    )
    return _csv(("action", "barcode", "test", "order", "subject", *person, "collected_at"), rows)


def how_to_choose(question: UnknownLayout, kind: str) -> str:
    outline = question.outline
    example = (
        "--column well=HEADER --column result=HEADER" if kind == "results" else "--column barcode=HEADER"
    )
    where = f"Row {outline.header_row} has" if outline.header_row else "The table has"
    tables = (
        f" The file's tables are {', '.join(map(quoted, outline.tables[:20]))}." if outline.tables else ""
    )
    columns = ", ".join(map(quoted, question.headers[:60]))
    return f"{where} the columns {columns}.{tables} Add {example}; see --help."


def _field(row: SpecimenRow, name: str) -> str:
    if name == "collected_at":
        return row.collected_at.isoformat() if row.collected_at else ""
    if name == "urgent":
        return "yes" if row.urgent else "no"
    return str(getattr(row, name))


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue()
