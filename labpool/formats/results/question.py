"""Asking about a table of results, with the columns that labpool does know filled in."""

from collections.abc import Sequence

from labpool.formats.errors import UnknownLayout
from labpool.formats.outlines import ask
from labpool.formats.results.choice import FOR_TARGET
from labpool.formats.results.section import Section


def ask_about(section: Section, problem: str, **suggested: str) -> UnknownLayout:
    columns, headers = section.columns, section.layout.headers
    found: dict[str, Sequence[int]] = {"well": columns.wells, "sample": columns.samples}
    if len(columns.measures) == 1:
        found |= {"result": [columns.measures[0].column], "target": columns.measures[0].targets}
    else:
        found |= {FOR_TARGET + measure.target: [measure.column] for measure in columns.measures}
    known = {role: headers[at[0]] for role, at in found.items() if at}
    return ask(section.layout, problem, suggested | known)
