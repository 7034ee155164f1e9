"""A file's sheets, read as the user chose or as their headers say."""

from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from labpool.formats.appearance import Appearance, appearance
from labpool.formats.errors import BadFile, UnknownLayout
from labpool.formats.layouts import Layouts
from labpool.formats.messages import analysers
from labpool.formats.outlines import TABLE, Choice, among, picks_a_table
from labpool.formats.records import ResultsFile
from labpool.formats.results import picking, seegene, sheets
from labpool.formats.results.choice import WHICH_IS_WHICH, fault_in
from labpool.formats.results.grid import read_grids
from labpool.formats.results.one_plate import read_sections
from labpool.formats.results.question import ask_about
from labpool.formats.results.rdml import is_rdml
from labpool.formats.results.section import Section
from labpool.formats.results.sections import find_sections, open_section
from labpool.formats.results.unknown import (
    chosen_without_header,
    headerless_sections,
    refusal,
    split_at_spaces,
)
from labpool.formats.tables import Table, read_tables
from labpool.formats.tables.encodings import ASSUMED_WESTERN

_Found = Sequence[tuple[Table, list[Section]]]


def read_tabular(
    data: bytes,
    layouts: Layouts,
    choice: Choice,
    plate_size: int | None,
    labels: Iterable[str],
    of_tubes: bool,
) -> ResultsFile:
    tables = _plain_tables(data)
    reader = _Reader(tables, plate_size, {label.casefold() for label in labels}, of_tubes)
    try:
        file = reader.read_as_chosen(choice) if any(choice.values()) else reader.read(layouts)
    except UnknownLayout as question:
        raise among(tables, question) from None
    is_plain = all((reading.sample + reading.target).isascii() for reading in file.readings)
    if not is_plain and any(table.guessed_encoding for table in tables):
        return replace(file, warnings=(*file.warnings, ASSUMED_WESTERN))
    return file


def question_about(data: bytes, choice: Choice) -> UnknownLayout:
    """For a user who wants to choose the columns unasked."""
    if is_rdml(data) or analysers.is_message(data):
        raise BadFile("This file is no table, so it has no columns to choose.")
    tables = _plain_tables(data)
    try:
        layout = picking.layout_for(tables, choice)
    except UnknownLayout as question:
        return among(tables, question)
    return among(tables, ask_about(open_section(layout, ()), WHICH_IS_WHICH))


def _plain_tables(data: bytes) -> list[Table]:
    return [seegene.unfolded(split_at_spaces(table)) for table in read_tables(data)]


@dataclass(frozen=True, slots=True)
class _Reader:
    tables: Sequence[Table]
    plate_size: int | None
    labels: Container[str]
    of_tubes: bool

    def read_as_chosen(self, choice: Choice) -> ResultsFile:
        """A choice that fits nothing is put to the user again, unless the file needs none."""
        layout = picking.layout_for(self.tables, choice)
        if fault := fault_in(choice, layout):
            if not picks_a_table(choice):
                with suppress(BadFile):
                    file = self.read({})
                    unused = f"The choice of columns was not used. {fault}"
                    return replace(file, warnings=(*file.warnings, unused))
            raise ask_about(open_section(layout, ()), fault)
        layouts = {layout.signature: picking.to_remember(layout, choice, self.tables)}
        return replace(self.read(layouts, is_new=True), new_layouts=layouts)

    def read(self, layouts: Layouts, *, is_new: bool = False) -> ResultsFile:
        layouts = self._followed(layouts)
        found = [(table, self._sections(table, layouts, is_new)) for table in self.tables]
        main = _main(found, layouts)
        files = [(table, file) for table, sections in main if (file := self._read(table, sections, layouts))]
        if not files:
            raise refusal(self.tables)
        whole = sheets.combine(files)
        for table, sections in found:
            if sections and not any(table is other for other, _ in main):
                # It may be a summary, or somebody's working, in any state.
                with suppress(BadFile):
                    side = read_sections(picking.counting(sections), self.plate_size, self.labels)
                    whole = sheets.with_side_sheet(whole, table, side)
        return whole

    def _followed(self, layouts: Layouts) -> Layouts:
        """A choice that names another table or header may be filed under the layout first asked about."""
        if not any(picks_a_table(choice) for choice in layouts.values()):
            return layouts
        shown = picking.shown_layout(self.tables)
        choice = layouts.get(shown.signature, {})
        if picks_a_table(choice) and fault_in(choice, shown):
            layout = picking.layout_for(self.tables, choice)
            return {layout.signature: picking.to_remember(layout, choice, self.tables)}
        return layouts

    @staticmethod
    def _sections(table: Table, layouts: Layouts, is_new: bool) -> list[Section]:
        """A table with no header is known only by its shape, so an earlier choice yields to a header."""
        sections = find_sections(table, layouts)
        if _any_chosen(sections) or (sections and not is_new):
            return sections
        return chosen_without_header(table, layouts) or sections

    def _read(self, table: Table, sections: list[Section], layouts: Layouts) -> ResultsFile | None:
        warnings: list[str] = []
        if _any_chosen(sections):
            sections = picking.picked_sections(sections, layouts, warnings)
        elif sections:
            sections = picking.counting(sections)
        elif appearance([table]) == Appearance.END_POINT:
            return None
        elif grid := read_grids(table):
            return grid
        elif not (sections := headerless_sections(table)):
            return None
        if self.of_tubes:
            sections = list(map(_numbering_tubes, sections))
        file = read_sections(sections, self.plate_size, self.labels)
        return replace(file, warnings=(*warnings, *file.warnings))


def _numbering_tubes(section: Section) -> Section:
    """Not a plate's table: its wells say nothing of tubes."""
    if section.family.is_instrument or any(section.position(row) for _, row in section.rows):
        return section
    return replace(section, family=replace(section.family, is_rotor=True))


def _any_chosen(sections: Sequence[Section]) -> bool:
    return any(section.is_chosen for section in sections)


def _main(found: _Found, layouts: Layouts) -> _Found:
    """The user's choice, or else an instrument's own table of Ct values, counts before anything beside it."""
    chosen = [(table, sections) for table, sections in found if _any_chosen(sections)]
    named = [
        (table, sections)
        for table, sections in chosen
        if any(layouts[each.layout.signature].get(TABLE) == table.name for each in sections if each.is_chosen)
    ]
    exports = chosen or [(table, sections) for table, sections in found if any(map(_is_ct_export, sections))]
    return named or [pair for pair in exports if sheets.is_main(pair[0])] or exports or found


def _is_ct_export(section: Section) -> bool:
    has_cts = any(measure.is_ct for measure in section.columns.measures)
    return section.family.is_instrument and has_cts and bool(section.columns.wells)
