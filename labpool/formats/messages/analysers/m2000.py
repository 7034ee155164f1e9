"""Abbott m2000: ASTM, with a record each for the quantity (F), the word (I) and the cycle number (P)."""

from collections.abc import Iterator

from labpool.formats.messages.analysers.groups import astm_samples, astm_statuses
from labpool.formats.messages.analysers.result import AnalyserResult, Statement, ct_of, measured, stated
from labpool.formats.messages.astm import Transmission
from labpool.formats.messages.segments import Segment
from labpool.formats.records import Word


def read(transmission: Transmission) -> Iterator[AnalyserResult]:
    for sample, records in astm_samples(transmission):
        targets: dict[str, list[Segment]] = {}
        for record in records:
            targets.setdefault(record.get(3, 5), []).append(record)
        for target, own in (targets or {"": []}).items():
            said = [*map(stated, _values(own, "I")), *map(measured, _values(own, "F"))]
            ct = next(map(ct_of, _values(own, "P")), None)
            if ct and said and said[0].word == Word.NEGATIVE:
                said.append(Statement(f"cycle {ct:g}", Word.POSITIVE))
            yield sample.result(
                target,
                said,
                astm_statuses(own) or ["X"],
                ct=ct,
                tested_at=own[0].get(13) if own else "",
            )


def _values(records: list[Segment], kind: str) -> list[str]:
    return [record.get(4) for record in records if record.components(3)[-1] == kind]
