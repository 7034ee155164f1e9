"""What a user says of a table that labpool does not know: which it is, and which column is which."""

from collections.abc import Mapping
from dataclasses import replace

from labpool.formats.layouts import TableLayout
from labpool.formats.outlines import Choice
from labpool.formats.problems import quoted
from labpool.formats.records import Word
from labpool.formats.results.amounts import names_ct, parse_number
from labpool.formats.results.columns import RESULT_COLUMNS, Columns, Measure, find_columns, target_columns
from labpool.formats.results.family import Blank, Family, TableTop
from labpool.formats.results.section import Section
from labpool.formats.results.values import WORDS, spelling
from labpool.formats.tables.table import CONTROL
from labpool.labware import FillOrder

# Beside its table and columns, a choice may hold these. "result:N1" names the column of the target N1.
NO_SIGNAL, NUMBERING, FOR_TARGET = "no_signal", "numbering", "result:"
TITLE = "title"  # labpool's own note of which of several like tables was picked
# In place of a header, or of a spelling of no signal.
NO_COLUMN, BY_TITLE, EMPTY = "(none)", "(title)", "(empty)"
WHICH_IS_WHICH = "Say which column is which."
ROTOR = "rotor"
NUMBERINGS = {"rows": FillOrder.ROW, "columns": FillOrder.COLUMN, ROTOR: None}


def named_columns(choice: Choice) -> dict[str, str]:
    """The headers that the choice names, by role."""
    return {
        role: header
        for role, header in choice.items()
        if (role in RESULT_COLUMNS or role.startswith(FOR_TARGET)) and header not in ("", NO_COLUMN, BY_TITLE)
    }


def fault_in(choice: Choice, layout: TableLayout) -> str | None:
    """Why the choice does not fit this table."""
    named = named_columns(choice)
    if not named:
        return WHICH_IS_WHICH
    if missing := next((header for header in named.values() if layout.column(header) is None), None):
        return f"This table has no column {quoted(missing)}."
    if len({layout.column(header) for header in named.values()}) < len(named):
        return "One column was chosen twice."
    by_target = [role.removeprefix(FOR_TARGET).strip() for role in named if role.startswith(FOR_TARGET)]
    if ("result" in named) == bool(by_target) or not all(by_target):
        return "Choose one column for the result, or else one for each target, with the target's name."
    if not {"well", "sample"} & named.keys():
        return "Choose the column with the well, or the one with the pool's label."
    if choice.get(NUMBERING) not in (None, "", *NUMBERINGS):
        return f"The numbering is one of: {', '.join(NUMBERINGS)}."
    if signal := next(
        (text for text in _spellings(choice) if WORDS.get(spelling(text)) == Word.POSITIVE), None
    ):
        return f"{quoted(signal)} cannot stand for no signal."
    return None


def obeying(section: Section, choice: Choice) -> Section:
    """The section as the choice has it. Roles that it leaves open go to the columns that labpool knows."""
    at = {role: section.layout.column(header) or 0 for role, header in named_columns(choice).items()}
    known, taken = section.columns, set(at.values())
    measures = tuple(
        _measure(
            section, column, role.removeprefix(FOR_TARGET).strip() if role != "result" else "", choice, at
        )
        for role, column in at.items()
        if role.startswith("result")
    )
    taken |= {measure.call for measure in measures if measure.call is not None}
    checks = {
        check.column: check for check in (*find_columns(section.header, measures).checks, *known.checks)
    }
    columns = Columns(
        measures,
        wells=_role("well", choice, at, known.wells),
        row_and_column=None if choice.get("well") else known.row_and_column,
        samples=_role("sample", choice, at, known.samples),
        plate=None if known.plate in taken else known.plate,
        checks=tuple(check for column, check in checks.items() if column not in taken),
    )
    return replace(section, family=_family(section, choice), columns=columns, is_chosen=True)


def _role(role: str, choice: Choice, at: Mapping[str, int], known: tuple[int, ...]) -> tuple[int, ...]:
    if role in at:
        return (at[role],)
    return () if choice.get(role) else tuple(column for column in known if column not in at.values())


def _measure(section: Section, column: int, target: str, choice: Choice, at: Mapping[str, int]) -> Measure:
    header = section.layout.headers[column]
    usual = Measure(column, targets=target_columns(section.header), is_ct=names_ct(header))
    known = next((measure for measure in section.columns.measures if measure.column == column), usual)
    call = None if known.call in at.values() else known.call
    if target:
        return replace(known, target=target, targets=(), call=call)
    return replace(known, targets=_role("target", choice, at, known.targets), call=call)


def _spellings(choice: Choice) -> set[str]:
    return {text.strip().lower() for text in choice.get(NO_SIGNAL, "").split("|")} - {""}


def _family(section: Section, choice: Choice) -> Family:
    family, spellings = section.family, _spellings(choice)
    numbers = {number for text in spellings if (number := parse_number(text)) is not None}
    family = replace(
        family,
        name=family.name if family.is_instrument else "Table with chosen columns",
        blank=Blank.NO_SIGNAL if EMPTY in spellings else family.blank,
        no_signal=family.no_signal | spellings,
        no_signal_numbers=family.no_signal_numbers | numbers,
    )
    # A rotor that labpool recognises never becomes a plate.
    if (numbering := choice.get(NUMBERING)) and not family.is_rotor:
        family = replace(family, numbering=NUMBERINGS[numbering], is_rotor=numbering == ROTOR)
    if choice.get("target") == BY_TITLE:
        sheet = section.layout.table.name
        family = replace(family, default_target=lambda top: title_of(top) or sheet)
    return family


def title_of(top: TableTop) -> str:
    return CONTROL.sub(" ", top.titles[-1])[:150] if top.titles else ""
