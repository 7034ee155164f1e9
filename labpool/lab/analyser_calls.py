"""From an analyser's words for its targets to a call for each analyte. No database.

The analyser has applied its own cut-offs and internal control, so the assay's are not applied again.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

from labpool.lab.calling import Called
from labpool.lab.rules import Rules
from labpool.pooling.decoding import Call

CLOCK_SLACK = timedelta(hours=2)  # between an analyser's clock and ours
_CONTROL_NAMES = [re.compile(name, re.IGNORECASE) for name in (r"neg|ntc|\(-\)", r"pos|\(\+\)")]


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


def is_named_as_a_control(sample: str) -> bool:
    """A lab's own control may be loaded like any sample."""
    return bool(re.search(r"ctrl|control|(?<![a-z])ntc(?![a-z])", sample, re.IGNORECASE))


def control_may_have_failed(name: str, targets: Sequence[tuple[str | None, str]]) -> bool:
    """For the analyser's own, by each target's word and what was said. It may say only that they are valid,
    or what they showed. Then only its name tells what it should have shown."""
    words = {word for word, said in targets if said.casefold() not in ("valid", "pass")}
    is_negative, is_positive = (bool(pattern.search(name)) for pattern in _CONTROL_NAMES)
    return (
        not words <= {Call.POSITIVE, Call.NEGATIVE}
        or (is_negative and not is_positive and Call.POSITIVE in words)
        or (is_positive and not is_negative and words == {Call.NEGATIVE})
    )
