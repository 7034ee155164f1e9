"""The rows under one header, made into readings."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from labpool.formats.problems import Problems, quoted
from labpool.formats.records import Doubt, Reading, Word
from labpool.formats.results import doubts
from labpool.formats.results.amounts import is_amount, parse_number
from labpool.formats.results.columns import Measure
from labpool.formats.results.family import Blank
from labpool.formats.results.section import POOL_LABEL, Section
from labpool.formats.results.values import Value, is_zero, not_a_result, parse_ct, parse_value
from labpool.formats.tables.table import CONTROL, Row, cell, key
from labpool.labware import Position, Shape

MAX_NAME_LENGTH = 200
_ENDS_IN_FREE_TEXT = re.compile(r"tm[0-9]*|comments?|(?:well)?notes?")


class _Place(NamedTuple):
    well: Position | None = None
    rotor_position: str = ""
    label: str = ""


class _Result(NamedTuple):
    value: Value
    doubt: Doubt | None = None
    flag: str = ""


class RowReader:
    def __init__(self, section: Section, shape: Shape | None, problems: Problems) -> None:
        self._section, self._shape, self._problems = section, shape, problems
        self._columns, self._family, self._header = section.columns, section.family, section.header
        self._default_target = section.family.default_target(section.heading)
        self._may_overflow = bool(self._header and _ENDS_IN_FREE_TEXT.fullmatch(key(self._header[-1])))
        self._may_overflow &= section.family.is_instrument
        self._usual_width = _usual_width(section)
        self._row_calls = doubts.calls_of_whole_rows(self._columns.checks)
        self._shared_names = _names_shared_by_dyes(section)
        self._explained = _wells_with_a_flat_target(section)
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
                if found := self._result(number, row, measure, is_set_up=bool(target)):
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
        if any(map(self._value, results) if is_export else results):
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

    def _result(self, number: int, row: Row, measure: Measure, is_set_up: bool) -> _Result | None:
        text, family = cell(row, measure.column), self._family
        if not family.is_instrument:
            value = self._typed(number, row, measure)
        elif text.lower() in family.not_a_target:
            return None
        elif not measure.is_ct and (not text or self._value(text) == Value()):
            # What means no signal in place of a Ct means only "undecided" in place of a call.
            return self._unanalysed(row, measure, is_set_up or bool(text))
        elif not measure.is_ct and not self._value(text) and doubts.speaks_of_trouble(text):
            return _Result(Value(word=Word.INCONCLUSIVE), Doubt.INCONCLUSIVE, self._header[measure.column])
        elif text and (self._value(text) or not is_zero(text)):
            value = self._parsed(number, text)
        elif family.blank == Blank.NO_SIGNAL and measure.column >= len(row) + family.omits_empty_ct:
            self._problems.add(number, "The row ends before its Ct. Export the file again.")
            return None
        elif text or family.blank == Blank.NOT_ANALYSED:
            return self._unanalysed(row, measure, is_set_up or bool(text))
        else:
            value = Value()
        return self._checked(row, measure, value) if value else None

    def _checked(self, row: Row, measure: Measure, value: Value) -> _Result:
        if value.word in (Word.INCONCLUSIVE, Word.INVALID):
            return _Result(value)
        has_signal = value.is_signal
        call = cell(row, measure.call)
        word = _called(call)
        doubt, flag = self._doubt(row, measure, has_signal)
        if word == Word.POSITIVE and value.ct is not None:
            value = Value(value.ct, word)  # the lab's cut-off may yet contradict it
        elif word == Word.POSITIVE and not has_signal and not doubt:
            doubt, flag = Doubt.INCONCLUSIVE, cell(self._header, measure.call)
        return _Result(value, doubt, flag)

    def _doubt(self, row: Row, measure: Measure, has_signal: bool) -> tuple[Doubt | None, str]:
        checks = list(self._columns.checks)
        if self._explained and self._section.place(row) in self._explained:
            checks = [check for check in checks if not check.is_no_amplification]
        if measure.call is not None:
            checks.append(doubts.check_of_call(measure.call, cell(self._header, measure.call)))
        if self._row_calls and not self._has_any_signal(row):
            checks += self._row_calls
        return doubts.doubt_in(row, checks, has_signal)

    def _has_any_signal(self, row: Row) -> bool:
        values = (self._value(cell(row, measure.column)) for measure in self._columns.measures)
        return any(value.is_signal for value in values if value)

    def _unanalysed(self, row: Row, measure: Measure, is_set_up: bool) -> _Result | None:
        doubt, flag = self._doubt(row, measure, False)
        if is_set_up or (doubt == Doubt.OMITTED and cell(row, self._columns.sample)):
            unexplained = f"{cell(self._header, measure.column)} with no value"
            return _Result(Value(), doubt or Doubt.INCONCLUSIVE, flag or unexplained)
        return None

    def _typed(self, number: int, row: Row, measure: Measure) -> Value | None:
        """A person's Ct, or failing that the word beside it."""
        text, call = cell(row, measure.column), cell(row, measure.call)
        if parse_number(call) is not None or is_amount(call):
            called = Value() if _called(call) else None  # an amount is no Ct, but it does contradict a blank
        elif self._section.is_chosen:  # an export's calls need not be in our words
            called = Value(word=word) if (word := doubts.called(call)) else None
        else:
            called = self._parsed(number, call) if call else None
        if called and called.word == Word.INVALID:
            return called
        if not text and self._family.blank == Blank.NO_SIGNAL:
            return Value()
        if not text or (called and text.lower() in ("n/a", "na", "nd", "-", "0") and not self._is_own(text)):
            return called
        # "Cq" is Bio-Rad's word, and its custom exports can leave out every column that we know them by.
        if text.lower() == "n/a" and key(cell(self._header, measure.column)) == "cq":
            return Value()
        return self._parsed(number, text)

    def _is_own(self, text: str) -> bool:
        """Whether this is what the family, or the user, says stands for no signal."""
        numbers = self._family.no_signal_numbers
        return text.lower() in self._family.no_signal or (bool(numbers) and parse_number(text) in numbers)

    def _value(self, text: str) -> Value | None:
        return Value() if self._is_own(text) else parse_value(text)

    def _parsed(self, number: int, text: str) -> Value | None:
        value = self._value(text)
        # In an instrument's column a dash may as well mean "not analysed".
        if value is None or (self._family.is_instrument and value.word and len(text) == 1):
            self._problems.add(number, not_a_result(text))
            return None
        return value


def _usual_width(section: Section) -> int:
    """Some programs end every row but the header with a delimiter."""
    width = len(section.header)
    if all(len(row) <= width for _, row in section.rows):
        return width
    return max(width, min((len(row) for _, row in section.rows if section.is_placed(row)), default=0))


def _called(text: str) -> Word | None:
    """Only something that was detected has an amount."""
    return Word.POSITIVE if is_amount(text) or (parse_number(text) or 0) > 0 else doubts.called(text)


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


def _wells_with_a_flat_target(section: Section) -> set[str]:
    """Where NOAMP is of the whole well, as on a 7500, one flat target explains it on all the well's rows."""
    flag = next((check.column for check in section.columns.checks if check.is_no_amplification), None)
    if flag is None:
        return set()
    settings: dict[str, set[bool]] = defaultdict(set)
    flat = set()
    for _, row in section.rows:
        settings[section.place(row)].add(doubts.is_set(cell(row, flag)))
        if parse_value(cell(row, section.columns.measures[0].column)) == Value():
            flat.add(section.place(row))
    return flat if all(len(found) == 1 for found in settings.values()) else set()
