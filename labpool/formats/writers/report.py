"""Reports of results, for a batch and for one specimen."""

from collections import Counter
from collections.abc import Mapping, Sequence

from labpool.formats.documents import Event, Heading, ResultRow, Standing
from labpool.formats.errors import CannotWrite
from labpool.formats.writers.pdf.printout import Printout, moment
from labpool.formats.writers.pdf.table import Cell, Column, Table, Text, fitted_share
from labpool.formats.writers.pdf.text import BADGE, BARCODE, BODY, SMALL, SMALL_STRONG, STRONG, Font, Style
from labpool.formats.writers.words import count

_SPECIMEN = Style(Font.MONO_BOLD, 14)
_REASON = Style(size=8)
_WARNINGS = {
    Standing.WITHDRAWN: "The result released earlier no longer stands. Do not act on it.",
    Standing.CORRECTED: "A corrected result replaces the one released earlier.",
    Standing.PRELIMINARY: "A preliminary result has not been released and may change. Do not act on it.",
}


def batch_report_pdf(heading: Heading, rows: Sequence[ResultRow]) -> bytes:
    out = _start(heading, "Batch report", rows)
    if rows:
        notes = _numbered_notes(rows)
        _summarise(out, rows)
        _list_notes(out, notes)  # before the rows, so that nobody has to find the last page
        out.top += 6
        _list_results(out, _notable_first(rows), notes, with_specimens=True)
    else:
        out.paragraph("There are no results.", STRONG)
    out.signatures("Reviewed by", "Date and time")
    return out.finish()


def specimen_report_pdf(heading: Heading, rows: Sequence[ResultRow], history: Sequence[Event]) -> bytes:
    if len({row.barcode for row in rows}) != 1:
        raise CannotWrite("A specimen's report needs the results of exactly one specimen.")
    # Every page names the specimen, so that none can be filed under somebody else.
    out = _start(heading, "Specimen report", rows, specimen=rows[0].barcode)
    _describe_specimen(out, rows[0])
    notes = _numbered_notes(rows)
    out.section("Result" if len(rows) == 1 else "Results")
    _list_results(out, rows, notes, with_specimens=False)
    out.top += 6
    _list_notes(out, notes)
    if history:
        out.section("History")
        table = Table(out, [Column("When", 20), Column("Who", 18), Column("What", 62)], ticks=False)
        for event in history:
            table.row([moment(event.at), event.who, event.what])
    out.signatures("Reviewed by", "Date and time")
    return out.finish()


def _start(heading: Heading, title: str, rows: Sequence[ResultRow], *, specimen: str = "") -> Printout:
    standings = Counter(row.status for row in rows)
    present = [standing for standing in _WARNINGS if standings[standing]]
    stamp = " · ".join(standing.upper() for standing in present)
    if stamp and len(standings) > 1:
        stamp = f"SOME {stamp}"
    out = Printout(heading, title, stamp=stamp, specimen=specimen)
    out.new_page()
    for standing in present:
        share = f"{standings[standing]:,} of {count(len(rows), 'result')}. " if len(rows) > 1 else ""
        out.notice(standing.upper(), share + _WARNINGS[standing])
    return out


def _notable_first(rows: Sequence[ResultRow]) -> list[ResultRow]:
    """So that nobody has to look through pages of negatives for them. A specimen's rows stay together."""
    changed = (Standing.WITHDRAWN, Standing.CORRECTED)
    findings = ("positive", "inconclusive", "invalid")
    notable = {row.barcode for row in rows if row.outcome in findings or row.status in changed}
    return sorted(rows, key=lambda row: row.barcode not in notable)


def _has_several_analytes(rows: Sequence[ResultRow]) -> bool:
    return len({row.analyte for row in rows}) > 1


def _summarise(out: Printout, rows: Sequence[ResultRow]) -> None:
    out.top += 2
    out.paragraph(count(len({row.barcode for row in rows}), "specimen"), STRONG)
    tallies: dict[str, Counter[str]] = {}
    for row in rows:
        tallies.setdefault(row.analyte, Counter())[row.outcome] += 1
    for analyte, tally in tallies.items():
        outcomes = ", ".join(f"{number:,} {outcome}" for outcome, number in tally.most_common())
        out.paragraph(f"{analyte}: {outcomes}" if len(tallies) > 1 else outcomes)


def _describe_specimen(out: Printout, row: ResultRow) -> None:
    out.top += 4
    out.paragraph(row.barcode, _SPECIMEN)
    facts = {
        "Reference": row.reference,
        "Cohort": row.cohort,
        "Collected": moment(row.collected_at),
        "Registered": moment(row.registered_at),
    }
    table = Table(out, [Column("", 20, SMALL), Column("", 80)], ticks=False)
    for name, value in facts.items():
        if value:
            table.row([name, value])


def _numbered_notes(rows: Sequence[ResultRow]) -> dict[str, int]:
    notes = dict.fromkeys(row.note for row in rows if row.note)
    return {note: number for number, note in enumerate(notes, 1)}


def _list_notes(out: Printout, notes: Mapping[str, int]) -> None:
    for note, number in notes.items():
        out.paragraph(f"Note {number}. {note}", _REASON)


def _list_results(
    out: Printout, rows: Sequence[ResultRow], notes: Mapping[str, int], *, with_specimens: bool
) -> None:
    with_analytes = _has_several_analytes(rows)
    columns = []
    if with_specimens:
        least = fitted_share(map(_origin, rows), SMALL, least=80, most=115)
        share = fitted_share((row.barcode for row in rows), BARCODE, least=least, most=130)
        columns.append(Column("Specimen", share))
    if with_analytes:
        columns.append(Column("Analyte", 72))
    reason = max(315 - sum(column.share for column in columns), 120)
    columns += [Column("Outcome", 82), Column("Reason", reason), Column("Status", 114)]
    table = Table(out, columns, ticks=False)
    for row in rows:
        cells: list[Cell] = [[(row.barcode, BARCODE), (_origin(row), SMALL)]] if with_specimens else []
        cells += [row.analyte] if with_analytes else []
        table.row([*cells, _outcome(row), _reason(row, notes), _status(row)])


def _origin(row: ResultRow) -> str:
    return " · ".join(fact for fact in (row.reference, row.cohort) if fact)


def _outcome(row: ResultRow) -> list[Text]:
    outcome = (row.outcome.upper(), STRONG) if row.outcome == "positive" else (row.outcome.capitalize(), BODY)
    stands = row.status in (Standing.RELEASED, Standing.CORRECTED)
    return [outcome] if stands else [outcome, ("not released", SMALL)]


def _reason(row: ResultRow, notes: Mapping[str, int]) -> list[Text]:
    remarks = [f"Tested in a pool of {row.pool_size}."] if row.pool_size else []
    remarks += [f"See note\u00a0{notes[row.note]}."] if row.note else []
    return [(row.reason, _REASON), (" ".join(remarks), SMALL)]


def _status(row: ResultRow) -> list[Text]:
    by = row.released_by and f"by\u00a0{row.released_by}"
    released = f"{moment(row.released_at)} {by}".strip()
    if row.status == Standing.RELEASED:
        return [(f"Released {released}".strip(), SMALL)]
    texts = [(row.status.upper(), BADGE)]
    if row.replaces:
        verb = "Replaces" if row.status == Standing.CORRECTED else "Was released as"
        texts.append((f"{verb} {row.replaces}", SMALL_STRONG))
    return [*texts, (released, SMALL)] if row.status == Standing.CORRECTED else texts
