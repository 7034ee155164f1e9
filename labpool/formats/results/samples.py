"""Which of a table's columns names the sample, going by what they hold."""

from collections.abc import Container
from dataclasses import replace

from labpool.formats.problems import quoted
from labpool.formats.results.question import ask_about
from labpool.formats.results.section import POOL_LABEL, Section
from labpool.formats.tables.table import count_filled


def with_sample(section: Section, labels: Container[str], warnings: list[str]) -> Section:
    """`labels` are those of the plate being entered, in lower case. A pool's label is known by its form."""
    columns = section.columns
    if section.is_chosen and len(columns.samples) < 2:
        return section
    others = [at for at in range(len(section.header)) if at not in columns.used and not section.is_chosen]
    held = {at: _labels_in(section, at, labels) for at in (*columns.samples, *others)}
    # Under a name that says nothing, a few labels may be only remarks.
    labelled = [at for at in columns.samples if held[at]] or [
        at for at in others if held[at] and len(held[at]) * 2 >= count_filled(section.cells(at))
    ]
    if labelled:
        best = max(labelled, key=lambda at: len(held[at]))
        if any(held[best].get(row, label) != label for at in labelled for row, label in held[at].items()):
            raise ask_about(
                section, "Two columns hold different labels. Choose the one that names the sample."
            )
        return replace(section, columns=replace(columns, samples=(best,)))
    naming = [at for at in columns.samples if not _says_nothing(section, at)]
    for other in naming[1:]:
        if section.cells(other) != section.cells(naming[0]):
            first, second = (quoted(section.layout.headers[at]) for at in (naming[0], other))
            warnings.append(f"The samples were taken from the column {first}, not from {second}.")
    return replace(section, columns=replace(columns, samples=tuple(naming[:1])))


def _labels_in(section: Section, column: int, labels: Container[str]) -> dict[int, str]:
    """By row. A pool's label is the same with its batch's number and without."""
    named = column in section.columns.samples
    return {
        row: text.casefold().lstrip("0123456789") if is_pool else text.casefold()
        for row, text in enumerate(section.cells(column))
        # A specimen called "12" must not be found among the baseline's cycles.
        if (is_pool := POOL_LABEL.fullmatch(text)) or (text.casefold() in labels and (named or len(text) > 4))
    }


def _says_nothing(section: Section, column: int) -> bool:
    """Empty, or the same for several reactions, as "swab" is."""
    texts = set(section.cells(column))
    if len(texts) > 1 or texts <= {""}:
        return texts <= {""}
    if section.columns.places:
        return len({section.place(row) for _, row in section.rows}) > 1
    return any(len(set(section.cells(other))) > 1 for other in section.columns.samples)
