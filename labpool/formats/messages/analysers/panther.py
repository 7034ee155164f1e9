"""Hologic Panther: ASTM, with a record for each aspect of a test. Its numbers are light, never a Ct."""

from collections.abc import Iterator

from labpool.formats.messages.analysers.groups import astm_samples, astm_statuses
from labpool.formats.messages.analysers.result import AnalyserResult, Statement, stated
from labpool.formats.messages.astm import Transmission
from labpool.formats.messages.segments import Segment
from labpool.formats.records import Word

_CONTROL = "ICInterpretation"


def read(transmission: Transmission) -> Iterator[AnalyserResult]:
    for sample, records in astm_samples(transmission):
        controls = [item.get(4) for item in records if item.get(3, 5) == _CONTROL]
        doubts = [
            Statement(text, Word.INVALID if text.casefold() == "invalid" else None)
            for text in controls
            if text.casefold() != "valid"
        ]
        targets: dict[str, list[Segment]] = {}
        for record in records:
            if (target := _target(record)) is not None:
                targets.setdefault(target, []).append(record)
        for target, own in (targets or {"": []}).items():
            statements = [stated(record.get(4)) for record in own]
            if not any(statement.word == Word.POSITIVE for statement in statements):
                statements += doubts
            statuses = astm_statuses(own) if records else ["X"]
            yield sample.result(target, statements, statuses, tested_at=own[0].get(13) if own else "")


def _target(record: Segment) -> str | None:
    aspect = record.get(3, 5)
    if aspect == "OverallInterpretation":
        return record.get(3, 4)
    for ending in ("Interpretation", "Result"):
        if aspect.endswith(ending) and aspect != _CONTROL:
            return aspect.removesuffix(ending).strip() or record.get(3, 4)
    return None
