"""Roche cobas 5800, 6800 and 8800: OUL^R22, in which each SPM is followed by its tests."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from labpool.formats.errors import BadFile
from labpool.formats.messages.analysers.result import (
    AnalyserResult,
    Sample,
    Statement,
    ct_of,
    measured,
    stated,
)
from labpool.formats.messages.hl7 import Message
from labpool.formats.messages.segments import Segment
from labpool.formats.records import Word

_MODELS = {"cobas 6800/8800": ("COBAS6800", "C6800", "C8800"), "cobas 5800": ("X800", "C5800")}
_SILENT = ("", "ValueNotSet", "NA", '"', "VAL", "N")
# Below the titre, above it and reactive; not detected and non-reactive.
_FLAGS = dict.fromkeys(("BT", "AT", "RR"), Word.POSITIVE) | dict.fromkeys(("ND", "NR"), Word.NEGATIVE)


@dataclass(slots=True)
class _Test:
    sample: Sample
    request: Segment
    observations: list[Segment] = field(default_factory=list)


def model(message: Message) -> str | None:
    if message.type != "OUL^R22":
        return None
    for name in (*(segment.get(18) for segment in message.all("OBX")[:1]), message.application):
        for known, starts in _MODELS.items():
            if name.upper().startswith(starts):
                return known
    return None


def read(message: Message) -> Iterator[AnalyserResult]:
    for test in _tests(message):
        yield from _results(test)


def _tests(message: Message) -> list[_Test]:
    tests: list[_Test] = []
    name, is_control, current = "", False, None
    for segment in message.segments:
        if segment.name == "SPM":
            name, is_control, current = segment.get(2), segment.get(11) == "Q", None
        elif segment.name == "SAC":
            name = segment.get(3) or name
        elif segment.name == "OBR":
            tests.append(current := _Test(Sample(name, segment.get(4), is_control, segment.get(25)), segment))
        elif segment.name == "OBX":
            if current is None:
                raise BadFile("A result has no OBR segment before it. Send the results again.")
            current.observations.append(segment)
    return tests


def _results(test: _Test) -> Iterator[AnalyserResult]:
    targets: dict[str, list[Segment]] = {}
    overall: list[Segment] = []
    cts: dict[str, float | None] = {}
    for segment in test.observations:
        if segment.get(2) == "NA":
            cts[segment.get(3)] = ct_of(segment.get(5))
        elif "/" in segment.get(4):
            overall.append(segment)
        elif segment.get(3, 4) != "S_OTHER":
            targets.setdefault(segment.get(3), []).append(segment)
    summary = _statements(overall)
    several = len(targets) > 1
    if several and any(item.word == Word.POSITIVE for own in targets.values() for item in _statements(own)):
        summary = [item for item in summary if item.word != Word.POSITIVE]  # that target explains it
    for target, own in (targets or {test.request.get(4, 2): []}).items():
        statements = _statements(own)
        if not several:
            statements = [*summary, *statements]
        elif statements:
            statements += summary
        segments = [*own, *overall]
        statuses = [segment.get(11) for segment in segments]
        tested_at = segments[0].get(19) if segments else ""
        yield test.sample.result(target, statements, statuses, ct=cts.get(target), tested_at=tested_at)


def _statements(segments: list[Segment]) -> list[Statement]:
    values = [
        (measured if segment.get(2) == "NM" or segment.get(6) else stated)(segment.get(5))
        for segment in segments
    ]
    flags = [
        Statement(flag, _FLAGS[flag]) if flag in _FLAGS else stated(flag)
        for segment in segments
        for flag in segment.each(8)
    ]
    return [statement for statement in (*values, *flags) if statement.text not in _SILENT]
