"""What a row says of one target: its Ct or word, checked against the calls and flags beside it."""

from collections import defaultdict
from typing import NamedTuple

from labpool.formats.problems import Problems
from labpool.formats.records import Doubt, Word
from labpool.formats.results import doubts
from labpool.formats.results.amounts import is_amount, parse_number
from labpool.formats.results.columns import Measure
from labpool.formats.results.family import Blank
from labpool.formats.results.section import Section
from labpool.formats.results.values import Value, is_zero, not_a_result, parse_value
from labpool.formats.tables.table import Row, cell, key


class Result(NamedTuple):
    value: Value
    doubt: Doubt | None = None
    flag: str = ""


class ResultReader:
    def __init__(self, section: Section, problems: Problems) -> None:
        self._section, self._problems = section, problems
        self._columns, self._family, self._header = section.columns, section.family, section.header
        self._row_calls = doubts.calls_of_whole_rows(self._columns.checks)
        self._explained = _wells_with_a_flat_target(section)

    def read(self, number: int, row: Row, measure: Measure, is_set_up: bool) -> Result | None:
        """None where the row has no result here, or one that was added to the problems."""
        text, family = cell(row, measure.column), self._family
        if not family.is_instrument:
            value = self._typed(number, row, measure)
        elif text.lower() in family.not_a_target:
            return None
        elif not measure.is_ct and (not text or self.value(text) == Value()):
            # What means no signal in place of a Ct means only "undecided" in place of a call.
            return self._unanalysed(row, measure, is_set_up or bool(text))
        elif not measure.is_ct and not self.value(text) and doubts.speaks_of_trouble(text):
            return Result(Value(word=Word.INCONCLUSIVE), Doubt.INCONCLUSIVE, self._header[measure.column])
        elif text and (self.value(text) or not is_zero(text)):
            value = self._parsed(number, text)
        elif family.blank == Blank.NO_SIGNAL and self._ends_early(row, measure):
            self._problems.add(number, "The row ends before its Ct. Export the file again.")
            return None
        elif text or family.blank == Blank.NOT_ANALYSED:
            return self._unanalysed(row, measure, is_set_up or bool(text))
        else:
            value = Value()
        return self._checked(row, measure, value) if value else None

    def _ends_early(self, row: Row, measure: Measure) -> bool:
        needed = measure.column if self._family.omits_empty_ct else measure.column + 1
        return len(row) < needed

    def _checked(self, row: Row, measure: Measure, value: Value) -> Result:
        if value.word in (Word.INCONCLUSIVE, Word.INVALID):
            return Result(value)
        has_signal = value.is_signal
        call = cell(row, measure.call)
        word = _called(call)
        doubt, flag = self._doubt(row, measure, has_signal)
        if word == Word.POSITIVE and value.ct is not None:
            value = Value(value.ct, word)  # the lab's cut-off may yet contradict it
        elif word == Word.POSITIVE and not has_signal and not doubt:
            doubt, flag = Doubt.INCONCLUSIVE, cell(self._header, measure.call)
        return Result(value, doubt, flag)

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
        values = (self.value(cell(row, measure.column)) for measure in self._columns.measures)
        return any(value.is_signal for value in values if value)

    def _unanalysed(self, row: Row, measure: Measure, is_set_up: bool) -> Result | None:
        doubt, flag = self._doubt(row, measure, False)
        if is_set_up or (doubt == Doubt.OMITTED and cell(row, self._columns.sample)):
            unexplained = f"{cell(self._header, measure.column)} with no value"
            return Result(Value(), doubt or Doubt.INCONCLUSIVE, flag or unexplained)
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

    def value(self, text: str) -> Value | None:
        return Value() if self._is_own(text) else parse_value(text)

    def _parsed(self, number: int, text: str) -> Value | None:
        value = self.value(text)
        # In an instrument's column a dash may as well mean "not analysed".
        if value is None or (self._family.is_instrument and value.word and len(text) == 1):
            self._problems.add(number, not_a_result(text))
            return None
        return value


def _called(text: str) -> Word | None:
    """Only something that was detected has an amount."""
    return Word.POSITIVE if is_amount(text) or (parse_number(text) or 0) > 0 else doubts.called(text)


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
