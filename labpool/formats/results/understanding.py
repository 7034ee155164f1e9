"""Whether a table is understood well enough to be read. Where it is not, the user is asked."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from labpool.formats import headers
from labpool.formats.problems import quoted
from labpool.formats.results import amounts
from labpool.formats.results.choice import BY_TITLE, title_of
from labpool.formats.results.columns import Measure, find_columns, is_statistic, target_cts
from labpool.formats.results.family import Blank
from labpool.formats.results.question import ask_about
from labpool.formats.results.section import Section
from labpool.formats.results.titles import names_channel, unclear_title
from labpool.formats.results.wells import SHAPES, parse_well, well_number
from labpool.formats.tables.table import cell, columns_named, count_filled, first_filled, key, names
from labpool.labware import FillOrder

# A typed table may have these, which bear on no result.
_PAPERWORK = names(
    "Comment, Comments, Note, Notes, Remark, Remarks, Date, Time, Run date, Operator, Technician, User, By,"
    "Initials, Run, Batch, Round, Kind, Sample type, Specimen type, Well type, Content, Instrument, Lot"
)
_COUNTER = names("No, Nr, Number, Index, #")  # "#" and an unnamed column have the same, empty key
_TEST = names("Test, Test name")
_UNIT = names("Unit, Units, UOM, Result unit, Result units")
_MOST_NAMED = 4


def with_tests_as_targets(section: Section) -> Section:
    """A column of tests names the targets once it holds more than one."""
    tests = columns_named(section.header, _TEST)
    varied = tuple(at for at in tests if len(set(section.cells(at)) - {""}) > 1)
    if section.is_chosen or not varied:
        return section
    measures = tuple(replace(each, targets=(*each.targets, *varied)) for each in section.columns.measures)
    return replace(section, columns=replace(section.columns, measures=measures))


def check_understood(sections: Sequence[Section], warnings: list[str]) -> None:
    """Raises `UnknownLayout`, or `BadFile` for numbers that no choice of columns would make Cts."""
    for section in sections:
        for measure in section.columns.measures:
            _check_numbers(section, measure)
        _check_numbering(section)
        if not section.is_chosen:
            _check_places(section)
            _check_numbers_agree(section)
            if section.family.is_instrument:
                warnings += _unread_columns(section)
            else:
                _check_typed_columns(section)
                _check_typed_titles(section, len(sections))
        else:
            warnings += _reminders(section)
    # An instrument's tables are compared with each other once they are read.
    for group in [[each] for each in sections] if sections[0].family.is_instrument else [list(sections)]:
        _check_channels_apart(group)


def _reminders(section: Section) -> Iterator[str]:
    """What a choice passes over. It may have been made for another file with the same columns."""
    if section.unread_from:
        yield f"Row {section.unread_from} starts another table, which was not read."
    if section.family.is_instrument:
        return
    title = title_of(section.top)
    is_named = _names_its_targets(section) or section.family.default_target(section.top)
    if names_channel(title) and not is_named:
        yield f"The title {quoted(title)} was not taken for the target."
    known = find_columns(section.header)
    could_be_typed = known.measures and (known.places or known.samples)
    has_blanks = any("" in section.cells(measure.column) for measure in section.columns.measures)
    if could_be_typed and has_blanks and section.family.blank == Blank.NO_SIGNAL:
        yield "Empty results were read as no signal, as was chosen for tables with these columns."


def _check_numbers(section: Section, measure: Measure) -> None:
    family, header = section.family, section.header
    numbered = [
        (number, row)
        for number, row in section.rows
        if amounts.parse_number(cell(row, measure.column)) not in (None, *family.no_signal_numbers)
    ]
    # Beside a Ct, a unit belongs to the result or the quantity, if there is one.
    has_amounts = measure.call is not None or family.is_instrument or section.is_chosen
    if not numbered or (measure.is_ct and has_amounts):
        return
    units = [(number, row, cell(row, at)) for at in columns_named(header, _UNIT) for number, row in numbered]
    for number, row, unit in units:
        if unit and not amounts.names_ct(unit):
            raise amounts.not_cts(number, row[measure.column], unit)
    if measure.is_ct or (units and all(unit for _, _, unit in units)):
        return
    cells = [(number, row[measure.column]) for number, row in numbered]
    # An export's first lines speak of many things, and the user has seen the title.
    titles = () if section.is_chosen or family.is_instrument else section.top.titles
    amounts.check_bare_numbers(
        cells, [cell(section.header, measure.column)], titles, is_chosen=section.is_chosen
    )
    if not section.is_chosen and (family.is_instrument or columns_named(header, _TEST)):
        name = quoted(section.header[measure.column])
        raise ask_about(
            section, f"Nothing says that the numbers under {name} are Cts. Choose it only if they are."
        )


def _check_numbering(section: Section) -> None:
    if section.family.numbering or section.family.is_rotor or not section.columns.wells:
        return
    if section.columns.labels_among_wells or any(section.position(row) for _, row in section.rows):
        return
    if any(map(well_number, section.cells(section.columns.wells[0]))):
        raise ask_about(section, "The wells are only numbered. Say how the numbers run.")


def _check_places(section: Section) -> None:
    """A second column of positions may be the one that counts."""
    columns, header = section.columns, section.header
    unused = [at for at in range(len(header)) if at not in columns.used]
    for at in columns_named(header, headers.SURELY_WELL) if columns.places else unused:
        pairs = [(parse_well(cell(row, at).strip("<>")), section.position(row)) for _, row in section.rows]
        others = [found for found, used in pairs if found and found != used]
        if others and (columns.places or len(others) > len(pairs) / 2):
            name = quoted(section.layout.headers[at])
            raise ask_about(section, f"The column {name} holds positions too. Choose the one with the wells.")


def _check_numbers_agree(section: Section) -> None:
    """Where the well is given twice, one of the two may be a rack's slot, or only a row's number."""
    if len(section.columns.wells) < 2 or not section.family.is_instrument:
        return
    for _, row in section.rows:
        numbers = {well_number(cell(row, at)) for at in section.columns.wells} - {None}
        at = section.position(row)
        fitting = {shape.number(at, FillOrder.ROW) for shape in SHAPES.values()} if at else numbers
        if len(numbers) > 1 or not numbers <= fitting:
            raise ask_about(section, "Two columns give different wells. Choose the one to use.")


def _unread_columns(section: Section) -> list[str]:
    """An export has many columns that do not matter. Those with a target's Ct, or with positions, might."""
    cts, read = target_cts(section.header), section.columns.used | set(find_columns(section.header).samples)
    wells = [section.position(row) for _, row in section.rows]

    def matters(column: int) -> bool:
        if column in cts:
            return any(section.cells(column))
        if not section.rows or not parse_well(cell(section.rows[0][1], column)):
            return False
        found = list(map(parse_well, section.cells(column)))
        return all(found) and found != wells and len(set(found)) > max(len(set(wells)) / 2, 1)

    unread = (name for at, name in enumerate(section.layout.headers) if at not in read and matters(at))
    return [f"The column {quoted(name)} was not read." for name in unread]


def _check_typed_columns(section: Section) -> None:
    columns = section.columns
    naming_samples = find_columns(section.header).samples
    harmless = _PAPERWORK | _TEST | _UNIT
    if columns.places:
        harmless |= headers.WELL | headers.ROW | headers.COLUMN
    unknown = [
        quoted(section.layout.headers[at])
        for at, name in enumerate(section.header)
        if at not in columns.used
        and not (key(name) in harmless or is_statistic(name) or at in naming_samples)
        and not (len(columns.measures) > 1 and key(name) in headers.CALL)
        and any(section.cells(at))
        and not (columns.places and key(name) in _COUNTER and _counts_rows(section.cells(at)))
    ]
    if unknown:
        listed = ", ".join(unknown[:_MOST_NAMED]) + (" and others" if unknown[_MOST_NAMED:] else "")
        raise ask_about(
            section, f"labpool does not know what to make of {listed}. Say which column is which."
        )


def _counts_rows(texts: Sequence[str]) -> bool:
    return all(text.isdigit() for text in texts) and len(set(texts)) == len(texts)


def _check_typed_titles(section: Section, tables: int) -> None:
    if section.unread_from:
        raise ask_about(section, f"Row {section.unread_from} starts another table. Choose the one to read.")
    last = max((number for number, row in section.rows if section.has_result(row)), default=0)
    for number, row in section.rows:
        if number < last and count_filled(row) == 1 and not section.holds_reaction(row):
            text = first_filled(row)
            if (section.columns.places and not section.columns.labels_among_wells) or not _is_code(text):
                raise ask_about(section, f"Row {number}: {quoted(text)} is a title among the results.")
    if _names_its_targets(section):
        return
    title = unclear_title(section.top.titles) or (title_of(section.top) if tables > 1 else "")
    if title:
        raise ask_about(
            section,
            f"labpool does not understand the title {quoted(title.expandtabs(1))}. "
            "Say whether it names the target.",
            **({"target": BY_TITLE} if tables > 1 else {}),
        )


def _is_code(text: str) -> bool:
    return (" " not in text and any(map(str.isdigit, text))) or text.lower().endswith("ive control")


def _names_its_targets(section: Section) -> bool:
    return all(
        each.target or any(any(section.cells(at)) for at in each.targets) for each in section.columns.measures
    )


def _check_channels_apart(sections: Sequence[Section]) -> None:
    """Most wells twice under one name are two channels, or two runs, that something unread tells apart."""
    found: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for section in sections:
        measure, default = section.columns.measures[0], section.family.default_target(section.top)
        for _, row in section.rows:
            if section.is_placed(row) or not (section.family.is_instrument and section.columns.places):
                target = [cell(row, at) for at in measure.targets] or [measure.target or default]
                found[section.place(row), cell(row, section.columns.sample), *target].append(
                    cell(row, measure.column)
                )
    clashes = [(place, texts) for (place, *_), texts in found.items() if place and len(set(texts)) > 1]
    repeated = Counter(len(texts) > 1 for texts in found.values())
    # A blank that is left out would let the other channel speak for the well.
    loses_blank = sections[0].family.blank == Blank.NOT_ENTERED and any("" in texts for _, texts in clashes)
    if loses_blank or (clashes and repeated[True] > max(repeated[False], 1)):
        raise ask_about(
            sections[0],
            f"{quoted(clashes[0][0])} has more than one result, and labpool sees no target to tell them "
            "apart. Choose the column that does, or keep one plate's results in a file.",
        )
