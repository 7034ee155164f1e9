"""One specimen: the report for whoever sent it, and the lab's own trace of its way over the bench."""

from collections.abc import Sequence
from datetime import datetime
from itertools import zip_longest

from labpool.formats.documents import Event, Heading, ResultRow, SpecimenFacts, Standing
from labpool.formats.errors import CannotWrite
from labpool.formats.writers.pdf.printout import Printout, moment
from labpool.formats.writers.pdf.table import Cell, Column, Table, Text
from labpool.formats.writers.pdf.text import BADGE, BARCODE, BODY, SMALL, SMALL_STRONG, STRONG, Font, Style
from labpool.formats.writers.report.names import printed_name
from labpool.formats.writers.report.standing import replaced, stands, start

_LARGE = Style(Font.BOLD, 11)
_RESULT = Style(size=11)
Fact = tuple[str, Cell]


def specimen_report_pdf(heading: Heading, specimen: SpecimenFacts, rows: Sequence[ResultRow]) -> bytes:
    if {row.barcode for row in rows} != {specimen.barcode}:
        raise CannotWrite("A specimen's report needs the results of exactly one specimen.")
    # Every page names the specimen, so that none can be filed under somebody else.
    out = start(heading, "Specimen report", [rows], about=f"Specimen {specimen.barcode}")
    _describe(out, specimen)
    out.top += 16
    columns = [
        Column("Test", 130),
        Column("Result", 95),
        Column("Details", 150),
        Column("Status", 140),
    ]
    table = Table(out, columns, ticks=False)
    for row in rows:
        basis = f"Tested in a pool of {row.pool_size}.*" if row.pool_size else row.reason
        table.row([row.analyte, _outcome(row), basis, _status(row)])
    out.top += 8
    for note in dict.fromkeys(row.note for row in rows if row.note):
        out.paragraph(f"* {note}")
    out.paragraph("Results apply to this specimen as it was received.", SMALL)
    return out.finish()


def rejection_pdf(heading: Heading, specimen: SpecimenFacts, at: datetime | None, reason: str) -> bytes:
    out = Printout(heading, "Specimen report", stamp="NOT TESTED", about=f"Specimen {specimen.barcode}")
    out.new_page()
    out.notice("NOT TESTED", "This specimen was rejected, so it has no result.")
    _describe(out, specimen)
    out.top += 16
    table = Table(out, [Column("Test", 130), Column("Rejected", 110), Column("Reason", 275)], ticks=False)
    table.row([heading.assay, moment(at), reason])
    return out.finish()


def specimen_trace_pdf(heading: Heading, barcode: str, history: Sequence[Event]) -> bytes:
    out = Printout(heading, "Specimen trace", about=f"Specimen {barcode}")
    out.new_page()
    table = Table(out, [Column("When", 20), Column("Who", 18), Column("What", 62)], ticks=False)
    for event in history:
        table.row([moment(event.at), event.who, event.what])
    out.signatures("Reviewed by", "Date and time")
    return out.finish()


def _describe(out: Printout, specimen: SpecimenFacts) -> None:
    """Whom it is from, beside what it is."""
    subject = specimen.subject
    who: list[Fact] = [
        ("Name", [(printed_name(subject), _LARGE)] if subject.name else ""),
        ("Subject ID", subject.identifier),
        ("Born", subject.birth_date.isoformat() if subject.birth_date else ""),
        ("Sex", subject.sex.capitalize()),
        ("Submitter", specimen.submitter),
        ("Reference", specimen.reference),
        ("Cohort", specimen.cohort),
    ]
    what: list[Fact] = [
        ("Specimen", [(specimen.barcode, BARCODE)]),
        ("Type", specimen.specimen_type),
        ("Collected", moment(specimen.collected_at)),
        ("Received", moment(specimen.registered_at)),
    ]
    sides = [given for side in (who, what) if (given := [fact for fact in side if fact[1]])]
    columns = [Column("", 62, SMALL), Column("", 515 / len(sides) - 62)] * len(sides)
    table = Table(out, columns, ticks=False)
    for facts in zip_longest(*sides, fillvalue=("", "")):
        table.row([cell for fact in facts for cell in fact], rule=False)


def _outcome(row: ResultRow) -> list[Text]:
    if not stands(row):
        return [
            (row.outcome.capitalize(), STRONG if row.outcome == "positive" else BODY),
            ("not released", SMALL),
        ]
    return [("POSITIVE", _LARGE) if row.outcome == "positive" else (row.outcome.capitalize(), _RESULT)]


def _status(row: ResultRow) -> list[Text]:
    texts: list[Text] = []
    if row.status != Standing.RELEASED:
        texts += [(row.status.upper(), BADGE), (replaced(row), SMALL_STRONG)]
    if stands(row):
        texts += [(f"Released {moment(row.released_at)}", BODY), (f"by {row.released_by}", SMALL)]
    return texts
