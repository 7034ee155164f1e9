"""Reports on many specimens, with a row for each and a column for each analyte."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from labpool.formats.documents import Heading, Reported, ResultRow, Standing
from labpool.formats.writers.pdf.printout import Printout, moment
from labpool.formats.writers.pdf.table import Cell, Column, Table, Text, fitted_share
from labpool.formats.writers.pdf.text import BADGE, BARCODE, SMALL_STRONG, STRONG, Style
from labpool.formats.writers.report.names import printed_name
from labpool.formats.writers.report.standing import WARNINGS, replaced, stands, start
from labpool.progress import Stage, through
from labpool.wording import counted

_PLAIN = Style(size=8)
_FINDINGS = ("positive", "inconclusive", "invalid", "rejected")
_NO_REASON_NEEDED = ("negative", "positive", "pending")
_MOST_ANALYTE_COLUMNS = 4


def batch_report_pdf(heading: Heading, specimens: Sequence[Reported]) -> bytes:
    out = start(heading, "Batch report", [item.results for item in specimens])
    if specimens:
        _list(out, specimens, with_dates=False)
    else:
        out.paragraph("There are no results.", STRONG)
    out.signatures("Reviewed by", "Date and time")
    return out.finish()


def period_report_pdf(heading: Heading, about: str, by_assay: Mapping[str, Sequence[Reported]]) -> bytes:
    """It leaves the lab, so its results have no value unless they are released."""
    changed = (Standing.WITHDRAWN, Standing.CORRECTED)
    every = [item.results for specimens in by_assay.values() for item in specimens]
    told = [[row for row in rows if stands(row) or row.status in changed] for rows in every]
    out = start(heading, "Results report", told, about=about)
    for assay, specimens in by_assay.items():
        out.section(assay)
        _list(out, specimens, with_dates=True)
    if not by_assay:
        out.paragraph("There are no specimens.", STRONG)
    return out.finish()


def _list(out: Printout, specimens: Sequence[Reported], *, with_dates: bool) -> None:
    rows = [row for item in specimens for row in item.results]
    analytes = list(dict.fromkeys(row.analyte for row in rows))
    _summarise(out, len(specimens), rows, analytes)  # first, so that nobody has to find the last page
    barcodes = fitted_share((item.specimen.barcode for item in specimens), BARCODE, least=52, most=130)
    columns = {"barcode": Column("Specimen", barcodes, BARCODE)}
    if any(map(_whose, specimens)):
        columns["whose"] = Column("Subject or reference", 0, _PLAIN)
    if with_dates:
        columns["received"] = Column("Received", 54, _PLAIN)
    if len(analytes) > _MOST_ANALYTE_COLUMNS:
        columns["all"] = Column("Results", 170)
    else:
        columns |= {f"of {name}": Column(name if len(analytes) > 1 else "Result", 62) for name in analytes}
    if any(row.pool_size for row in rows):
        columns["pool"] = Column("Pool of", 38, _PLAIN)
    columns["released"] = Column("Released", 80, _PLAIN)
    if "whose" in columns:
        rest = out.width - sum(column.share for column in columns.values())
        columns["whose"] = Column("Subject or reference", max(rest, 80), _PLAIN)
    table = Table(out, list(columns.values()), ticks=False)
    for item in through(Stage.WRITING, sorted(specimens, key=lambda item: not _is_notable(item))):
        cells = _cells(item, hides_unreleased=with_dates)
        table.row([cells.get(name, "") for name in columns], below=" ".join(_remarks(item.results)))


def _summarise(out: Printout, specimens: int, rows: Sequence[ResultRow], analytes: Sequence[str]) -> None:
    out.paragraph(counted(specimens, "specimen"), STRONG)
    for analyte in analytes:
        tally = Counter(row.outcome for row in rows if row.analyte == analyte)
        outcomes = ", ".join(f"{number:,} {outcome}" for outcome, number in tally.most_common())
        out.paragraph(f"{analyte}: {outcomes}" if len(analytes) > 1 else outcomes)
    if releasers := dict.fromkeys(row.released_by for row in rows if row.released_by):
        out.paragraph(f"Released by {'  ·  '.join(releasers)}")
    sizes = sorted({row.pool_size for row in rows if row.pool_size})
    for note in dict.fromkeys(row.note for row in rows if row.note and row.pool_size):
        size = f"{sizes[0]} to {sizes[-1]}, as its row shows" if len(sizes) > 1 else sizes[0]
        out.paragraph(f"* Tested in a pool of {size}. {note}", _PLAIN)
    out.top += 6


def _is_notable(item: Reported) -> bool:
    """These come first, so that nobody has to look through pages of negatives for them."""
    return any(row.outcome in _FINDINGS or row.replaces for row in item.results)


def _whose(item: Reported) -> str:
    specimen = item.specimen
    facts = (printed_name(specimen.subject), specimen.subject.identifier, specimen.reference, specimen.cohort)
    return " · ".join(dict.fromkeys(filter(None, facts)))


def _cells(item: Reported, *, hides_unreleased: bool) -> dict[str, Cell]:
    rows = item.results
    sizes = sorted({row.pool_size for row in rows if row.pool_size})
    # Where no preliminary value is shown, there is none to warn of.
    marked = {row.status for row in rows} - ({Standing.PRELIMINARY} if hides_unreleased else set())
    badges = [(standing.upper(), BADGE) for standing in WARNINGS if standing in marked]
    times = [row.released_at for row in rows if row.released_at]
    return {
        "barcode": item.specimen.barcode,
        "whose": _whose(item),
        "received": f"{item.specimen.registered_at:%Y-%m-%d}" if item.specimen.registered_at else "",
        "all": _grouped(rows),
        **{f"of {row.analyte}": [_outcome(row)] for row in rows},
        "pool": ", ".join(map(str, sizes)),
        "released": [*badges, (moment(max(times, default=None)), _PLAIN)],
    }


def _outcome(row: ResultRow) -> Text:
    if row.outcome == "positive":
        return "POSITIVE", SMALL_STRONG
    return row.outcome.capitalize() + ("*" if row.pool_size else ""), _PLAIN


def _grouped(rows: Sequence[ResultRow]) -> list[Text]:
    """For more analytes than have room for a column each."""
    groups: dict[Text, list[str]] = {}
    for row in sorted(rows, key=lambda row: row.outcome != "positive"):
        groups.setdefault(_outcome(row), []).append(row.analyte)
    return [
        (f"{word} for all {len(rows)}" if len(groups) == 1 else f"{word}: {', '.join(names)}", style)
        for (word, style), names in groups.items()
    ]


def _remarks(rows: Sequence[ResultRow]) -> Iterator[str]:
    """What the cells leave unsaid. One that holds for every analyte is made once."""
    partly_released = len(set(map(stands, rows))) > 1
    about: dict[str, list[str]] = {}
    for row in rows:
        reason = "" if row.outcome in _NO_REASON_NEEDED else row.reason
        unreleased = ""
        if partly_released and not stands(row) and row.outcome != "pending":
            unreleased = "The new result is not released" if row.replaces else "Not released"
        if remark := ". ".join(part.rstrip(".") for part in (replaced(row), unreleased, reason) if part):
            about.setdefault(remark, []).append(row.analyte)
    for remark, analytes in about.items():
        yield f"{remark}." if len(analytes) == len(rows) else f"{', '.join(analytes)}: {remark}."
