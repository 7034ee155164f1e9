"""The rows under one header, made into readings."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from labpool.formats.problems import Problems, quoted
from labpool.formats.records import Reading
from labpool.formats.results.columns import Measure
from labpool.formats.results.family import Blank
from labpool.formats.results.row_results import ResultReader
from labpool.formats.results.section import POOL_LABEL, Section
from labpool.formats.results.values import parse_ct
from labpool.formats.tables.table import CONTROL, Row, cell, key
from labpool.labware import Position, Shape

MAX_NAME_LENGTH = 200
_ENDS_IN_FREE_TEXT = re.compile(r"tm[0-9]*|comments?|(?:well)?notes?")


class _Place(NamedTuple):
    well: Position | None = None
    rotor_position: str = ""
    label: str = ""


class RowReader:
    def __init__(self, section: Section, shape: Shape | None, problems: Problems) -> None:
        self._section, self._shape, self._problems = section, shape, problems
        self._columns, self._family, self._header = section.columns, section.family, section.header
        self._default_target = section.family.default_target(section.top)
        self._may_overflow = bool(self._header and _ENDS_IN_FREE_TEXT.fullmatch(key(self._header[-1])))
        self._may_overflow &= section.family.is_instrument
        self._usual_width = _usual_width(section)
        self._results = ResultReader(section, problems)
        self._shared_names = _names_shared_by_dyes(section)
        self.blank_rows: list[int] = []  # with a place, and no result
        self.blank_targets: set[str] = set()
        self.stray_rows: list[int] = []  # with neither

    def readings(self) -> Iterator[Reading]:
        for number, row in self._section.rows:
            place = self._place(number, row)
            if not any(place):
                continue
            if self._overflows(row) or self._has_lost_its_ct(row):
                self._problems.add(
                    number,
                    "There are more cells than columns. A comma in a Ct or a name may have split one.",
                )
                continue
            for measure in self._columns.measures:
                target = self._target(row, measure)
                if found := self._results.read(number, row, measure, is_set_up=bool(target)):
                    yield Reading(
                        place.well,
                        self._name(number, place.label),
                        self._name(number, target),
                        found.value.ct,
                        number,
                        found.value.word,
                        found.doubt,
                        place.rotor_position,
                        CONTROL.sub(" ", found.flag)[:MAX_NAME_LENGTH],
                    )
                elif self._is_left_blank(row, measure, place):
                    self.blank_rows.append(number)
                    self.blank_targets.add(target)

    def _is_left_blank(self, row: Row, measure: Measure, place: _Place) -> bool:
        """An instrument lists its unused wells too, and its passive dye."""
        return not cell(row, measure.column) and bool(place.label or not self._family.is_instrument)

    def _overflows(self, row: Row) -> bool:
        if not any(row[len(self._header) :]):
            return False
        # Further melting points may follow the last column, but a whole Ct there means split decimals.
        return not self._may_overflow or cell(row, self._columns.measures[0].column).isdigit()

    def _has_lost_its_ct(self, row: Row) -> bool:
        """A split name pushes the Ct to the right, and an empty cell in its place would mean no signal."""
        surplus = len(row) - self._usual_width
        if surplus <= 0 or self._family.blank != Blank.NO_SIGNAL:
            return False
        return any(
            parse_ct(cell(row, measure.column + surplus)) and not parse_ct(cell(row, measure.column))
            for measure in self._columns.measures
        )

    def _place(self, number: int, row: Row) -> _Place:
        """Empty for a row that is no reading."""
        sample = cell(row, self._columns.sample)
        well = self._section.position(row)
        counted = None if well else self._section.number(row)
        if self._family.is_rotor and (well or counted):
            return _Place(None, str(well or counted), sample)
        if well:
            return _Place(well, "", sample)
        if counted and self._shape and self._family.numbering:
            return _Place(self._shape.at(counted, self._family.numbering), "", sample)
        written = "".join(cell(row, at) for at in self._columns.row_and_column or self._columns.wells[:1])
        by_label = not (self._family.is_instrument and self._columns.wells)
        if by_label and (label := self._label(written, sample)):
            return _Place(label=label)
        results = [cell(row, measure.column) for measure in self._columns.measures]
        is_export = self._family.is_instrument or self._section.is_chosen
        if any(map(self._results.value, results) if is_export else results):
            what = f"{quoted(written)} is not a well such as A1" if written else "The result has no well"
            self._problems.add(number, f"{what}. Give the well's position or the pool's label.")
        elif sample or written[:1].isdigit() or not is_export:
            self.stray_rows.append(number)
        return _Place()

    def _label(self, written: str, sample: str) -> str:
        if not written:
            return sample
        return written if self._columns.labels_among_wells or POOL_LABEL.fullmatch(written) else ""

    def _target(self, row: Row, measure: Measure) -> str:
        name, *dyes = _names(row, measure, self._section) or [measure.target or self._default_target]
        return " ".join([name, *dyes]) if name in self._shared_names else name

    def _name(self, number: int, text: str) -> str:
        if len(text) > MAX_NAME_LENGTH:
            self._problems.add(number, f"The name {quoted(text)} is over {MAX_NAME_LENGTH} characters long.")
        return text if text.isprintable() else " ".join(CONTROL.sub(" ", text).split())


def _usual_width(section: Section) -> int:
    """Some programs end every row but the header with a delimiter."""
    width = len(section.header)
    if all(len(row) <= width for _, row in section.rows):
        return width
    return max(width, min((len(row) for _, row in section.rows if section.is_placed(row)), default=0))


def _names(row: Row, measure: Measure, section: Section) -> list[str]:
    """The row's target, and then its dye."""
    found = (cell(row, column) for column in measure.targets)
    return [name for name in dict.fromkeys(found) if name and name not in section.family.unnamed_target]


def _names_shared_by_dyes(section: Section) -> set[str]:
    """Target names that one well has under two dyes, which must not be merged."""
    dyes: dict[tuple[str, str], set[tuple[str, ...]]] = defaultdict(set)
    for measure in section.columns.measures:
        for _, row in section.rows if len(measure.targets) > 1 else ():
            if len(names := _names(row, measure, section)) > 1:
                dyes[section.place(row), names[0]].add(tuple(names))
    return {name for (_, name), found in dyes.items() if len(found) > 1}
