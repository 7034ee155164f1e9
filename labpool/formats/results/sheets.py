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
_UNSURE = (Word.INCONCLUSIVE, Word.INVALID)


def is_main(table: Table) -> bool:
    """Whether the sheet has the name that instruments give their results."""
    return bool(_MAIN.fullmatch(table.name))


def combine(files: Sequence[tuple[Table, ResultsFile]]) -> ResultsFile:
    """One plate's results. Sheets may repeat each other or hold a dye each; they may not disagree."""
    filled = [(table, file) for table, file in files if file.readings]
    if all(r.doubt and not (r.ct or r.word) for _, file in filled for r in file.readings):
        raise BadFile(
            "The table has no Ct or result in any row. Analyse the run, then export its results again."
        )
    (first, whole), *rest = filled
    for table, file in rest:
        if not (_repeats(file, whole) or _repeats(whole, file) or _adds_targets(file, whole)):
            raise BadFile(
                f"The file holds different results in {quoted(first.name)} and {quoted(table.name)}. "
                "Choose the one for this plate, or save it as a file of its own."
            )
        whole = _joined(whole, file)
    return whole


def with_side_sheet(whole: ResultsFile, table: Table, side: ResultsFile) -> ResultsFile:
    """A sheet beside the main one adds only its doubts: Diomni keeps its calls on a sheet of their own."""
    if any(reading.ct and reading.place for reading in side.readings) and not _repeats(side, whole):
        warning = f"The sheet {quoted(table.name)} holds other Ct values, and was not read."
        return replace(whole, warnings=(*whole.warnings, warning))
    return replace(whole, readings=_with_doubts_of(side, whole))


def _place(reading: Reading) -> tuple[str, str]:
    return reading.place or reading.sample, reading.target


def _repeats(file: ResultsFile, whole: ResultsFile) -> bool:
    known = {_place(reading): reading for reading in whole.readings}
    if _has_rival_readings(file):
        return file.readings == whole.readings
    return all(_agree(reading, known.get(_place(reading))) for reading in file.readings)


def _has_rival_readings(file: ResultsFile) -> bool:
    """A typed table may hold one well twice, and then its last reading does not speak for it."""
    results = {(_place(reading), reading.ct, reading.word) for reading in file.readings}
    return len(results) > len(set(map(_place, file.readings)))


def _agree(one: Reading, other: Reading | None) -> bool:
    if other is None or (one.sample and other.sample and one.sample != other.sample):
        return False
    if one.ct and other.ct:
        return abs(one.ct - other.ct) < _ROUNDING
    return bool(one.doubt or other.doubt) or (one.ct, one.word) == (other.ct, other.word)


def _with_doubts_of(file: ResultsFile, whole: ResultsFile) -> tuple[Reading, ...]:
    """A doubt with no target is about the whole well."""
    doubts = {
        _place(reading): reading for reading in file.readings if reading.doubt or reading.word in _UNSURE
    }

    def with_doubt(reading: Reading) -> Reading:
        source = doubts.get(_place(reading)) or doubts.get((reading.place, ""))
        if source is None or reading.doubt or reading.word in _UNSURE:
            return reading
        return replace(reading, doubt=source.doubt or Doubt.INCONCLUSIVE, flag=source.flag)

    return tuple(map(with_doubt, whole.readings))


def _adds_targets(file: ResultsFile, whole: ResultsFile) -> bool:
    new, old = ({reading.target for reading in each.readings} for each in (file, whole))
    same_plate = not (file.plate_names and whole.plate_names) or file.plate_names == whole.plate_names
    samples = {reading.place: reading.sample for reading in whole.readings if reading.place}
    same_samples = all(
        samples.get(reading.place, reading.sample) == reading.sample
        for reading in file.readings
        if reading.place
    )
    return same_plate and same_samples and "" not in new | old and new.isdisjoint(old)


def _joined(whole: ResultsFile, file: ResultsFile) -> ResultsFile:
    known = set(map(_place, whole.readings))
    return ResultsFile(
        whole.family,
        _with_doubts_of(file, whole) + tuple(r for r in file.readings if _place(r) not in known),
        tidy_names(whole.plate_names + file.plate_names),
        tuple(dict.fromkeys(whole.warnings + file.warnings)),
        whole.blank_rows + file.blank_rows,
    )
