"""From the user's choice to the table that it is about, and to what is remembered of it."""

from collections.abc import Sequence

from labpool.formats.layouts import Layouts, TableLayout
from labpool.formats.outlines import HEADER_ROW, TABLE, Choice, picked_layout
from labpool.formats.problems import quoted
from labpool.formats.results import choice as choices
from labpool.formats.results.choice import BY_TITLE, TITLE, title_of
from labpool.formats.results.question import ask_about
from labpool.formats.results.section import Section
from labpool.formats.results.sections import find_sections
from labpool.formats.results.unknown import likeliest_layout
from labpool.formats.tables import Table


def layout_for(tables: Sequence[Table], choice: Choice) -> TableLayout:
    return picked_layout(tables, choice, shown_layout, lambda layout: not choices.fault_in(choice, layout))


def shown_layout(tables: Sequence[Table]) -> TableLayout:
    """The table to show first."""
    for table in tables:
        if sections := counting(find_sections(table, {})):
            return sections[0].layout
    return likeliest_layout(tables)


def counting(sections: Sequence[Section]) -> list[Section]:
    """Summaries by sample or replicate group follow the table of wells."""
    final = [section for section in sections if section.family.is_final]
    by_well = [section for section in sections if section.columns.wells]
    if all(section.family.is_instrument for section in by_well):
        return final or by_well or list(sections)
    return final or list(sections)


def to_remember(layout: TableLayout, choice: Choice, tables: Sequence[Table]) -> dict[str, str]:
    """The next file may have its header in another row, so a table among its like is known by its title."""
    kept = {role: answer for role, answer in choice.items() if answer and role not in (TABLE, TITLE)}
    if len(tables) > 1 and choice.get(TABLE) and choice.get("target") != BY_TITLE:
        kept[TABLE] = layout.table.name
    if layout.has_header:
        kept[HEADER_ROW] = str(layout.after)
        sections = [each for each in find_sections(layout.table, {layout.signature: kept}) if each.is_chosen]
        picked = next((each for each in sections if each.layout.after == layout.after), None)
        if picked and choice.get(HEADER_ROW) and _need_telling_apart(sections):
            kept[TITLE] = title_of(picked.top) or choices.NO_COLUMN
    return kept


def _need_telling_apart(sections: Sequence[Section]) -> bool:
    """Like tables under titles of their own, whose rows name no target."""
    first = sections[0]
    named = first.family.default_target(first.top) or all(
        measure.target or measure.targets for measure in first.columns.measures
    )
    return not named and any(section.top.titles for section in sections[1:])


def picked_sections(sections: Sequence[Section], layouts: Layouts, warnings: list[str]) -> list[Section]:
    """Of a sheet's sections, those that the user's choice is about. The rest are named in a warning."""
    picked = [section for section in sections if section.is_chosen]
    choice = layouts[picked[0].layout.signature]
    if title := choice.get(TITLE):
        titled = [each for each in picked if (title_of(each.top) or choices.NO_COLUMN) == title]
        if len(titled) != 1:
            raise ask_about(picked[0], f"No one table has the title {quoted(title)}. Choose the one to read.")
        picked = titled
    elif _need_telling_apart(picked):
        problem = "Several tables are like this one. Choose one, or say that their titles name the targets."
        raise ask_about(picked[0], problem, target=BY_TITLE)
    rows = {section.layout.after for section in picked}
    warnings += [
        f"The table under row {section.layout.after} was not read."
        for section in sections
        if section.layout.after not in rows and section.rows
    ]
    return picked
