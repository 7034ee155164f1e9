"""Several sheets or zipped files that each hold results."""

import re
from collections.abc import Sequence
from dataclasses import replace

from labpool.formats.errors import BadFile
from labpool.formats.problems import quoted
from labpool.formats.records import Doubt, Reading, ResultsFile, Word
from labpool.formats.results.plate_names import tidy_names
from labpool.formats.tables import Table

_MAIN = re.compile(r"(?:primary.)?results?", re.IGNORECASE)
_ROUNDING = 0.051  # a summary may show one decimal


def combine(files: Sequence[tuple[Table, ResultsFile]]) -> ResultsFile:
    """One plate's results. Sheets may repeat each other or hold a dye each; they may not disagree."""
    filled = [(table, file) for table, file in files if file.readings]
    if not any(_says_something(reading) for _, file in filled for reading in file.readings):
        raise BadFile(
            "The table has no Ct or result in any row. Analyse the run, then export its results again."
        )
    (first, whole), *rest = sorted(filled, key=lambda pair: not _MAIN.fullmatch(pair[0].name))
    for table, file in rest:
        if _repeats(file, whole):
            whole = _with_doubts_of(file, whole)
        elif _adds_targets(file, whole) or _repeats(whole, file):
            whole = _joined(whole, file)
        else:
            raise BadFile(
                f"The file holds different results in {quoted(first.name)} and {quoted(table.name)}. "
                "Save the one for this plate as a file of its own."
            )
    return whole


def _says_something(reading: Reading) -> bool:
    return reading.ct is not None or reading.word is not None or reading.doubt is None


def _place(reading: Reading) -> tuple[object, str]:
    return reading.well or reading.sample, reading.target


def _repeats(file: ResultsFile, whole: ResultsFile) -> bool:
    known = {_place(reading): reading for reading in whole.readings}
    # A sheet of calls for each well has no targets, and adds nothing to the Ct values.
    if not any(reading.target or reading.ct for reading in file.readings) and all(
        reading.target for reading in whole.readings
    ):
        return {reading.well for reading in file.readings} <= {reading.well for reading in whole.readings}
    return all(_agree(reading, known.get(_place(reading))) for reading in file.readings)


def _agree(one: Reading, other: Reading | None) -> bool:
    if other is None or (one.sample and other.sample and one.sample != other.sample):
        return False
    if one.ct is not None and other.ct is not None:
        return abs(one.ct - other.ct) < _ROUNDING
    if one.word and other.word:
        return one.word == other.word
    return bool(one.doubt or other.doubt) or _is_positive(one) == _is_positive(other) or _is_unsure(one)


def _is_positive(reading: Reading) -> bool:
    return reading.ct is not None or reading.word == Word.POSITIVE


def _is_unsure(reading: Reading) -> bool:
    return reading.word in (Word.INCONCLUSIVE, Word.INVALID)


def _with_doubts_of(file: ResultsFile, whole: ResultsFile) -> ResultsFile:
    """Diomni keeps its calls on a sheet of their own. A doubt with no target is about the whole well."""
    doubts = {
        _place(reading): reading.doubt or Doubt.INCONCLUSIVE
        for reading in file.readings
        if reading.doubt or _is_unsure(reading)
    }
    readings = (
        reading
        if reading.doubt or _is_unsure(reading)
        else replace(reading, doubt=doubts.get(_place(reading)) or doubts.get((reading.well, "")))
        for reading in whole.readings
    )
    return replace(whole, readings=tuple(readings))


def _adds_targets(file: ResultsFile, whole: ResultsFile) -> bool:
    new, old = ({reading.target for reading in each.readings} for each in (file, whole))
    same_plate = not (file.plate_names and whole.plate_names) or file.plate_names == whole.plate_names
    return same_plate and "" not in new | old and new.isdisjoint(old)


def _joined(whole: ResultsFile, file: ResultsFile) -> ResultsFile:
    known = set(map(_place, whole.readings))
    return ResultsFile(
        whole.family,
        _with_doubts_of(file, whole).readings + tuple(r for r in file.readings if _place(r) not in known),
        tidy_names(whole.plate_names + file.plate_names),
        tuple(dict.fromkeys(whole.warnings + file.warnings)),
    )
