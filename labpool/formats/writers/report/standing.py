"""How every report marks a result that is not simply released."""

from collections import Counter
from collections.abc import Sequence

from labpool.formats.documents import Heading, ResultRow, Standing
from labpool.formats.writers.pdf.printout import Printout
from labpool.wording import counted

# The gravest first.
WARNINGS = {
    Standing.WITHDRAWN: "The result released earlier no longer stands. Do not act on it.",
    Standing.CORRECTED: "A corrected result replaces the one released earlier.",
    Standing.PRELIMINARY: "A preliminary result has not been released and may change. Do not act on it.",
}


def stands(row: ResultRow) -> bool:
    return row.status in (Standing.RELEASED, Standing.CORRECTED)


def replaced(row: ResultRow) -> str:
    verb = "Replaces" if row.status == Standing.CORRECTED else "Was released as"
    return f"{verb} {row.replaces}" if row.replaces else ""


def start(
    heading: Heading, title: str, specimens: Sequence[Sequence[ResultRow]], *, about: str = ""
) -> Printout:
    """A first page, with a stamp that every page repeats and a notice for each warning."""
    having = Counter(status for rows in specimens for status in {row.status for row in rows})
    present = [standing for standing in WARNINGS if having[standing]]
    stamp = " · ".join(standing.upper() for standing in present)
    out = Printout(heading, title, stamp=f"SOME {stamp}" if stamp and len(having) > 1 else stamp, about=about)
    out.new_page()
    for standing in present:
        out.notice(standing.upper(), _extent(standing, specimens, having[standing]) + WARNINGS[standing])
    return out


def _extent(standing: Standing, specimens: Sequence[Sequence[ResultRow]], having: int) -> str:
    if len(specimens) > 1:
        return f"{having:,} of {counted(len(specimens), 'specimen')}. "
    analytes = [row.analyte for row in specimens[0] if row.status == standing]
    return f"{', '.join(analytes)}: " if len(analytes) < len(specimens[0]) else ""
