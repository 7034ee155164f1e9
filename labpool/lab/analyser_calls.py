"""From an analyser's words for its targets to a call for each analyte. No database.

The analyser has applied its own cut-offs and internal control, so the assay's are not applied again.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from labpool.lab.calling import Called
from labpool.lab.rules import Rules
from labpool.pooling.decoding import Call


def calls_from(
    targets: Sequence[Mapping[str, Any]], analytes: Mapping[str, str], rules: Rules
) -> dict[str, Called]:
    """`analytes` says what each target stands for. An analyte has no call while a target that could change
    it is missing or not understood."""
    given = {item["target"]: item for item in targets}
    calls = {}
    for analyte in rules.analytes:
        own = [given.get(target, {}) for target, name in analytes.items() if name == analyte.name]
        if own and (call := _call([item.get("word") for item in own], min(analyte.min_targets, len(own)))):
            calls[analyte.name] = Called(
                call, min(filter(None, (item.get("ct") for item in own)), default=None)
            )
    return calls


def _call(words: Sequence[str | None], needed: int) -> Call | None:
    if words.count(Call.POSITIVE) >= needed:
        return Call.POSITIVE
    if not all(words):
        return None
    if Call.POSITIVE in words or Call.INCONCLUSIVE in words:
        return Call.INCONCLUSIVE
    return Call.INVALID if Call.INVALID in words else Call.NEGATIVE
