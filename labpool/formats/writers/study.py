"""A validation study's worksheet, and its report to sign."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from labpool.formats.documents import Heading
from labpool.formats.study_documents import Filling, Grid, SizePart, StudyReport
from labpool.formats.writers.pdf import plot as plotting
from labpool.formats.writers.pdf.printout import Printout
from labpool.formats.writers.pdf.table import Column, Table, fitted_share
from labpool.formats.writers.pdf.text import BARCODE, BODY, SMALL, STRONG, WELL
from labpool.formats.writers.words import microlitres
from labpool.wording import counted

_SIDE = 205
_PLOT_HEIGHT = plotting.MARGIN_TOP + _SIDE + plotting.MARGIN_BOTTOM
_PLOT_KEY = (
    "● found  ○ missed (top edge: no signal). Line: Passing–Bablok. "
    "Dashed: dilution alone. Shaded: past the cut-off."
)


def study_worksheet_pdf(heading: Heading, title: str, fillings: Sequence[Filling]) -> bytes:
    out = Printout(heading, title)
    for plate, grouped in groupby(fillings, lambda item: item.plate):
        own = list(grouped)
        out.heading = replace(heading, plates=(plate,))
        out.new_page()
        negative = microlitres(sum(item.negatives * item.volume for item in own))
        out.paragraph(f"{counted(len(own), 'well')}  ·  {negative} of negative specimens in all", STRONG)
        out.paragraph(
            "Add the negatives to every well first, and then the positives, with a fresh tip each time. "
            "Take the negatives from specimens of the same type that were negative when tested alone. "
            f"Extract and run the plate as usual, and put {plate} in the export's name."
        )
        out.top += 4
        _list_fillings(out, own)
        out.signatures("Pipetted by", "Checked by", "Date and time")
    return out.finish()


def _list_fillings(out: Printout, fillings: Sequence[Filling]) -> None:
    source = fitted_share((item.source for item in fillings), BARCODE, least=130, most=190)
    columns = [
        Column("Well", 40, WELL),
        Column("Negatives", 125),
        Column("Positive or control", source, BARCODE),
        Column("Volume", 55),
        Column("Label", 95, SMALL),
    ]
    table = Table(out, columns)
    for item in fillings:
        each = microlitres(item.volume)
        negatives = f"{item.negatives} × {each} = {microlitres(item.negatives * item.volume)}"
        cells = [negatives if item.negatives else "none", item.source or "none", each if item.source else ""]
        table.row([item.well, *cells, item.label])


def study_report_pdf(heading: Heading, report: StudyReport) -> bytes:
    out = Printout(heading, report.title, stamp=report.stamp)
    out.new_page()
    out.paragraph(report.conclusion, STRONG)
    facts = Table(out, [Column("", 22, SMALL), Column("", 78)], ticks=False)
    for fact in report.facts:
        facts.row(fact)
    out.section("Findings")
    _grid(out, report.summary)
    out.top += 8
    for size in report.sizes:
        out.notice(size.title.upper(), f"{size.verdict}. {' '.join(size.reasons)}")
    out.section("Decision")
    for paragraph in report.decision:
        out.paragraph(paragraph)
    out.signatures("Study done by", "Approved by (laboratory director)", "Date")
    for size in report.sizes:
        _size(out, size)
    out.section("Method")
    for paragraph in report.method:
        out.paragraph(paragraph)
    if report.runs.rows:
        out.section("Runs")
        _grid(out, report.runs)
    out.section("Measurements (Ct)")
    _grid(out, report.measurements)
    out.top += 6
    for line in report.left_out:
        out.paragraph(line, SMALL)
    return out.finish()


def _grid(out: Printout, grid: Grid) -> None:
    columns = [
        Column(
            head, fitted_share([*head.split(), *(row[n] for row in grid.rows)], STRONG, least=40, most=150)
        )
        for n, head in enumerate(grid.heads)
    ]
    table = Table(out, columns, ticks=False)
    for row in grid.rows:
        table.row(row)


def _size(out: Printout, size: SizePart) -> None:
    x = out.left + plotting.MARGIN_LEFT + _SIDE + 24
    lines = [
        (line, style, gap)
        for name, value in size.figures
        for text, style, gap in ((name, SMALL, 5), (value, BODY, 0))
        for line in style.wrap(text, out.right - x)
    ]
    height = max(_PLOT_HEIGHT, sum(style.leading + gap for _, style, gap in lines)) + 4
    out.need(height + 60)
    out.section(f"{size.title}: {size.verdict.lower()}")
    plotting.draw_plot(out.page, size.plot, out.left, out.top + 3, _SIDE)
    top = out.top - 5
    for line, style, gap in lines:
        top = out.page.lines(x, top + gap, [line], style)
    out.top += height
    out.paragraph(_PLOT_KEY, SMALL)
