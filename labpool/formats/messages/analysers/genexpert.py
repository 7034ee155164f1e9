"""Cepheid GeneXpert: ASTM or ORU^R32. Each result is a headline, followed by the readings of its probes."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from labpool.formats.errors import BadFile
from labpool.formats.messages.analysers.groups import astm_samples
from labpool.formats.messages.analysers.result import (
    AnalyserResult,
    Sample,
    Statement,
    ct_of,
    measured,
    stated,
)
from labpool.formats.messages.astm import Transmission
from labpool.formats.messages.hl7 import Message
from labpool.formats.messages.segments import Segment
from labpool.formats.records import Word

_CONTROL_PROBE = re.compile(r"(SPC|SAC|IQS|CIC|QC|IC)\b", re.IGNORECASE)
_ABOUT_THE_TEST = ("QC", "INVALID", "ERROR", "NO RESULT")  # headlines that are empty unless the test failed
_TRACE = " Trace"


@dataclass(frozen=True, slots=True)
class _Row:
    is_headline: bool
    name: str  # of the result, or of the probe
    aspect: str  # such as Ct or LOG
    word: str
    number: str
    statuses: list[str]
    tested_at: str


@dataclass(slots=True)
class _Target:
    statements: list[Statement]
    statuses: list[str]
    cts: list[float]
    tested_at: str


def read_astm(transmission: Transmission) -> Iterator[AnalyserResult]:
    for sample, records in astm_samples(transmission):
        yield from _results(sample, map(_astm_row, records))


def _astm_row(record: Segment) -> _Row:
    name = record.get(3, 7) or record.get(3, 4)
    word, number = record.get(4), record.get(4, 2)
    return _Row(bool(record.get(3, 5)), name, record.get(3, 8), word, number, record.each(9), record.get(13))


def sent(message: Message) -> bool:
    return message.type.startswith("ORU^") and "GeneXpert" in message.header.components(3)


def read_hl7(message: Message) -> Iterator[AnalyserResult]:
    specimens, requests, timings = message.all("SPM"), message.all("OBR"), message.all("TQ1")
    if len(specimens) != 1 or len(requests) != 1:  # the SPM comes last, so a message cut short has none
        raise BadFile("A GeneXpert's message should have one OBR and one SPM. Send the results again.")
    sample = Sample(specimens[0].get(2), requests[0].get(4), specimens[0].get(11) == "Q", requests[0].get(25))
    tested_at = timings[0].get(8) if timings else ""
    yield from _results(sample, (_hl7_row(segment, tested_at) for segment in message.all("OBX")))


def _hl7_row(segment: Segment, tested_at: str) -> _Row:
    name = segment.get(4) or segment.get(3, 1, 2)
    word, number = segment.get(5), segment.get(5, 2)
    is_headline = bool(segment.get(3, 1, 3))
    return _Row(is_headline, name, segment.get(4, 1, 2), word, number, [segment.get(11)], tested_at)


def _results(sample: Sample, rows: Iterable[_Row]) -> Iterator[AnalyserResult]:
    targets = _targets(rows)
    failures = [item for name in _ABOUT_THE_TEST if name in targets for item in targets.pop(name).statements]
    failures = [Statement(item.text, item.word if item.word == Word.INVALID else None) for item in failures]
    for name in [name for name in targets if name.endswith(_TRACE)]:
        _join_trace(targets, name)
    for place, (name, target) in enumerate((targets or {"": _Target([], [], [], "")}).items()):
        if place and not target.statements:
            continue  # it does not apply, as resistance does not where nothing was detected
        yield sample.result(
            name,
            [*target.statements, *failures],
            target.statuses,
            ct=min(target.cts, default=None),
            tested_at=target.tested_at,
        )


def _targets(rows: Iterable[_Row]) -> dict[str, _Target]:
    targets: dict[str, _Target] = {}
    current = None
    for row in rows:
        if row.is_headline and row.aspect != "LOG":
            current = targets.setdefault(row.name, _Target([], [], [], row.tested_at))
            current.statuses += row.statuses
            current.statements += [item for item in (stated(row.word), measured(row.number)) if item.text]
        elif current and row.aspect == "Ct" and not _CONTROL_PROBE.match(row.name):
            current.cts += filter(None, [ct_of(row.number)])
    return targets


def _join_trace(targets: dict[str, _Target], name: str) -> None:
    """A trace is reported under a name of its own, with the main result left empty. It is a detection."""
    trace = targets.pop(name)
    main = targets.setdefault(name.removesuffix(_TRACE), _Target([], [], [], trace.tested_at))
    found = [
        Statement(f"Trace {item.text}", item.word) for item in trace.statements if item.word != Word.NEGATIVE
    ]
    if found:
        main.statements += found
        main.statuses += trace.statuses
        main.cts += trace.cts
