"""One sheet's sections, read into one plate's results."""

from collections.abc import Container, Sequence

from labpool.formats.errors import BadFile
from labpool.formats.problems import Problems, quoted, rows_listed
from labpool.formats.records import Reading, ResultsFile
from labpool.formats.results import rotor_gene, truncation, wells
from labpool.formats.results.plate_names import stated_names, tidy_names
from labpool.formats.results.question import ask_about
from labpool.formats.results.rows import RowReader
from labpool.formats.results.samples import with_sample
from labpool.formats.results.section import Section
from labpool.formats.results.understanding import check_understood, with_tests_as_targets
from labpool.formats.tables.limits import check_extent
from labpool.formats.tables.table import cell
from labpool.labware import PLATE_SHAPES, Shape


def read_sections(sections: Sequence[Section], plate_size: int | None, labels: Container[str]) -> ResultsFile:
    table = sections[0].layout.table
    problems, warnings = Problems(), list[str]()
    for section in sections:
        check_extent(len(section.rows), len(section.header))
        if not section.columns.measures:
            raise ask_about(
                section, f"Row {section.layout.after}: it is not plain which column is the result. Choose it."
            )
    if sections[0].family is rotor_gene.ROTOR_GENE:
        rotor_gene.check_every_channel(table, [section.top for section in sections])
    sections = [with_sample(with_tests_as_targets(section), labels, warnings) for section in sections]
    plates = _plates(sections)
    check_understood(sections, warnings)
    shape = _shape(sections, plate_size, warnings)
    truncation.check_last_row(table, sections[-1], problems, warnings)
    readers = [RowReader(section, shape, problems) for section in sections]
    parts = [list(reader.readings()) for reader in readers]
    problems.raise_any()
    _check_one_run(parts)
    readings = tuple(reading for part in parts for reading in part)
    warnings += _shared_wells(readings) + _empty_targets(sections[0], readers, readings)
    if stray := [number for reader in readers for number in reader.stray_rows]:
        warnings.append(f"Left out for having no well and no result: {rows_listed(stray)}.")
    stated = [name for section in sections for name in stated_names(section.top.preamble)]
    return ResultsFile(
        sections[0].family.name,
        readings,
        tidy_names(stated + plates),
        tuple(dict.fromkeys(warnings)),
        tuple(dict.fromkeys(number for reader in readers for number in reader.blank_rows)),
    )


def _empty_targets(first: Section, readers: Sequence[RowReader], readings: Sequence[Reading]) -> list[str]:
    """If empty cells mean no signal, a pathogen that is nowhere would vanish and leave only its control."""
    blank = {target for reader in readers for target in reader.blank_targets}
    lost = sorted(blank - {reading.target for reading in readings} - {""})
    if not (lost and readings):
        return []
    problem = f"The target {quoted(lost[0])} is empty in every row."
    if not first.is_chosen:
        raise ask_about(first, f"{problem} Say what an empty result means.")
    return [f"{problem} It was left out."]


def _shared_wells(readings: Sequence[Reading]) -> list[str]:
    """A SmartCycler lists the standards of an earlier run among this one's sites."""
    first: dict[tuple[str, str], Reading] = {}
    for reading in readings:
        other = first.setdefault((reading.place, reading.target), reading)
        if reading.place and other.sample != reading.sample:
            return [f"Rows {other.row} and {reading.row} give different samples for {reading.place}."]
    return []


def _check_one_run(parts: Sequence[Sequence[Reading]]) -> None:
    """Tables one under another may hold a dye each. The same wells read differently are another plate."""
    earlier: dict[tuple[str, str], Reading] = {}
    for part in parts:
        for reading in part:
            other = earlier.get((reading.place, reading.target), reading)
            if (other.sample, other.ct, other.word) != (reading.sample, reading.ct, reading.word):
                raise BadFile(
                    f"Row {reading.row}: well {reading.place} is in an earlier table too (row {other.row}). "
                    "Keep one plate's results in a file."
                )
        earlier.update(((reading.place, reading.target), reading) for reading in part if reading.place)


def _shape(sections: Sequence[Section], plate_size: int | None, warnings: list[str]) -> Shape | None:
    numbered = [
        (number, cell(row, section.columns.sample))
        for section in sections
        for _, row in section.rows
        if not section.family.is_rotor and (number := section.number(row)) and not section.position(row)
    ]
    if not numbered:
        return None
    first = sections[0]
    size = wells.stated_size(first.top.preamble) or first.family.plate_size or plate_size
    if shape := wells.shape_for(numbered, size, first.family.numbering):
        return shape
    warnings.append(wells.ASSUMED_96)
    return PLATE_SHAPES[96]


def _plates(sections: Sequence[Section]) -> list[str]:
    """The plate that a column names. Wells of several plates must never land on one."""
    found = (
        cell(row, section.columns.plate)
        for section in sections
        for _, row in section.rows
        if section.is_placed(row)
    )
    plates = list(dict.fromkeys(filter(None, found)))
    if len({plate.casefold() for plate in plates}) > 1:
        raise BadFile(
            f"The file holds more than one plate ({quoted(plates[0])}, {quoted(plates[1])}). "
            "Export one plate at a time."
        )
    return plates
