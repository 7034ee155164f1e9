"""The rows under one header, made into readings."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from labpool.formats import headers
from labpool.formats.problems import Problems, quoted
from labpool.formats.records import Doubt, Reading, Word
from labpool.formats.results.columns import Columns
from labpool.formats.results.doubts import doubt_in
from labpool.formats.results.family import Blank, Family, Heading
from labpool.formats.results.values import Value, is_zero, not_a_result, parse_value
from labpool.formats.results.wells import at_number, parse_well, well_number
from labpool.formats.tables.table import CONTROL, Row, cell, key
from labpool.labware import Position, Shape

MAX_NAME_LENGTH = 200
_POOL_LABEL = re.compile(r"[0-9]+P[A-Z]?[0-9]+|P[A-Z][0-9]+", re.IGNORECASE)
_ENDS_IN_FREE_TEXT = re.compile(r"tm[0-9]*|comments?|(?:well)?notes?")


@dataclass(frozen=True, slots=True)
class Section:
    """A header and the rows under it."""

    family: Family
    heading: Heading
    header: Row
    columns: Columns
    rows: Sequence[tuple[int, Row]]

    def position(self, row: Row) -> Position | None:
        if self.columns.row_and_column:
            return parse_well("".join(cell(row, column) for column in self.columns.row_and_column))
        return next(filter(None, (parse_well(cell(row, column)) for column in self.columns.wells)), None)

    def number(self, row: Row) -> int | None:
        """Only an instrument's numbers have a known order."""
        if not self.family.is_instrument:
            return None
        return next(filter(None, (well_number(cell(row, column)) for column in self.columns.wells)), None)


def _is_no_call(text: str, family: Family) -> bool:
    """What means no signal in place of a Ct means only "undecided" in place of an instrument's call."""
    return not text or parse_value(text, family.no_signal) == Value()


class RowReader:
    def __init__(self, section: Section, shape: Shape | None, problems: Problems) -> None:
        self._section, self._shape, self._problems = section, shape, problems
        self._columns, self._family = section.columns, section.family
        self._default_target = section.family.default_target(section.heading)
        self._may_overflow = bool(section.header and _ENDS_IN_FREE_TEXT.fullmatch(key(section.header[-1])))
        self._may_overflow &= section.family.is_instrument

    def readings(self) -> Iterator[Reading]:
        for number, row in self._section.rows:
            well, label = self._place(number, row)
            if well is None and not label:
                continue
            if self._overflows(row):
                self._problems.add(
                    number,
                    "There are more cells than columns. A comma in a Ct or a name may have split one.",
                )
                continue
            for column, target in self._columns.results:
                target = target or self._target(row)
                if found := self._result(number, row, column, is_set_up=bool(target)):
                    value, doubt = found
                    sample, target = self._name(number, label), self._name(number, target)
                    yield Reading(well, sample, target, value.ct, number, value.word, doubt)

    def _overflows(self, row: Row) -> bool:
        if not any(row[len(self._section.header) :]):
            return False
        # Further melting points may follow the last column, but a whole Ct there means split decimals.
        return not self._may_overflow or cell(row, self._columns.results[0][0]).isdigit()

    def _place(self, number: int, row: Row) -> tuple[Position | None, str]:
        """The well and the label; neither for a row that is no reading."""
        sample = cell(row, self._columns.sample)
        if well := self._section.position(row):
            return well, sample
        if self._shape and (counted := self._section.number(row)):
            return at_number(self._shape, counted), sample
        written = "".join(cell(row, at) for at in self._columns.row_and_column or self._columns.wells[:1])
        by_label = not (self._family.is_instrument and self._columns.wells)
        if by_label and (label := self._label(written, sample)):
            return None, label
        results = [cell(row, column) for column, _ in self._columns.results]
        if any(map(parse_value, results) if self._family.is_instrument else results):
            what = f"{quoted(written)} is not a well such as A1" if written else "The result has no well"
            self._problems.add(number, f"{what}. Give the well's position or the pool's label.")
        return None, ""

    def _label(self, written: str, sample: str) -> str:
        if not written:
            return sample
        return written if self._columns.labels_among_wells or _POOL_LABEL.fullmatch(written) else ""

    def _target(self, row: Row) -> str:
        for column in self._columns.targets:
            if (target := cell(row, column)) and target not in self._family.unnamed_target:
                return target
        return self._default_target

    def _name(self, number: int, text: str) -> str:
        if len(text) > MAX_NAME_LENGTH:
            self._problems.add(number, f"The name {quoted(text)} is over {MAX_NAME_LENGTH} characters long.")
        return text if text.isprintable() else " ".join(CONTROL.sub(" ", text).split())

    def _result(
        self, number: int, row: Row, column: int, is_set_up: bool
    ) -> tuple[Value, Doubt | None] | None:
        text = cell(row, column)
        if not self._family.is_instrument:
            value = self._typed(number, row, column)
        elif text.lower() in self._family.not_a_target:
            return None
        elif key(cell(self._section.header, column)) in headers.CALL and _is_no_call(text, self._family):
            return self._unanalysed(row, is_set_up or bool(text))
        elif text and not is_zero(text):
            value = self._parsed(number, text, self._family.no_signal)
        elif column >= len(row) and self._family.blank == Blank.NO_SIGNAL:
            self._problems.add(number, "The row ends before its Ct. Export the file again.")
            return None
        elif text or self._family.blank == Blank.NOT_ANALYSED:
            return self._unanalysed(row, is_set_up or bool(text))
        else:
            value = Value()
        if value is None:
            return None
        has_signal = value.ct is not None or value.word == Word.POSITIVE
        if value.word in (Word.INCONCLUSIVE, Word.INVALID):
            return value, None
        return value, doubt_in(row, self._columns.checks, has_signal)

    def _unanalysed(self, row: Row, is_set_up: bool) -> tuple[Value, Doubt] | None:
        doubt = doubt_in(row, self._columns.checks, False)
        if is_set_up or (doubt == Doubt.OMITTED and cell(row, self._columns.sample)):
            return Value(), doubt or Doubt.INCONCLUSIVE
        return None

    def _typed(self, number: int, row: Row, column: int) -> Value | None:
        """A person's Ct, or failing that the word beside it."""
        text, call = cell(row, column), cell(row, self._columns.call)
        called = self._parsed(number, call) if call else None
        if called and called.word == Word.INVALID:
            return called
        if not text or (called and text.lower() in ("n/a", "na", "nd", "-", "0")):
            return called
        # "Cq" is Bio-Rad's word, and its custom exports can leave out every column that we know them by.
        is_cq = key(cell(self._section.header, column)) == "cq"
        return self._parsed(number, text, frozenset({"n/a"} if is_cq else ()))

    def _parsed(self, number: int, text: str, no_signal: frozenset[str] = frozenset()) -> Value | None:
        value = parse_value(text, no_signal)
        # In an instrument's column a dash may as well mean "not analysed".
        if value is None or (self._family.is_instrument and value.word and len(text) == 1):
            self._problems.add(number, not_a_result(text))
            return None
        return value
