"""The retest list: which tubes to pick, where they stand, and why."""

from collections.abc import Sequence
from itertools import groupby

from labpool.formats.documents import Heading, RetestRow
from labpool.formats.writers.pdf.printout import Printout
from labpool.formats.writers.pdf.table import Cell, Column, Table, fitted_share
from labpool.formats.writers.pdf.text import BARCODE, SMALL, STRONG, WELL
from labpool.formats.writers.words import microlitres, rack_title
from labpool.progress import Stage, through
from labpool.wording import counted


def retest_list_pdf(heading: Heading, rows: Sequence[RetestRow]) -> bytes:
    out = Printout(heading, "Retest list")
    out.new_page()
    if rows:
        pooled = sum(row.in_sub_pool for row in rows)
        how = (
            f"retest: {len(rows) - pooled:,} alone and {pooled:,} in sub-pools"
            if pooled
            else "test individually"
        )
        out.paragraph(f"{counted(len(rows), 'specimen')} to {how}.", STRONG)
        out.paragraph("Check each tube's barcode as you pick it, and use a fresh tip for each.")
        out.top += 4
        _list_rows(out, rows)
    else:
        out.paragraph("No specimen needs a retest at present.", STRONG)
    out.signatures("Picked by", "Checked by", "Date and time")
    return out.finish()


def _list_rows(out: Printout, rows: Sequence[RetestRow]) -> None:
    specimen = fitted_share((row.barcode for row in rows), BARCODE, least=90, most=170)
    columns = [
        Column("Position", 52),
        Column("Specimen", specimen, BARCODE),
        Column("Reason", 325 - specimen),
        Column("To tube" if out.heading.in_tubes else "To well", 115),
    ]
    table = Table(out, columns)
    for title, racked in groupby(
        through(Stage.WRITING, rows), lambda row: rack_title(row.rack, row.position)
    ):
        table.group(title)
        for row in racked:
            table.row([row.position, row.barcode, row.reason, _destination(row, out.heading)])


def _destination(row: RetestRow, heading: Heading) -> Cell:
    on = f"{'set' if row.well.isdecimal() else 'plate'} {heading.on_plate(row.plate)}"
    details = (row.pool, microlitres(row.volume), on if row.well else "not laid out yet")
    return [(row.well, WELL), (", ".join(detail for detail in details if detail), SMALL)]
