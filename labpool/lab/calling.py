"""From a well's readings to its calls, and from the controls' calls to a run's status. No database."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from labpool.formats.records import Doubt, Reading, Word
from labpool.formats.results.values import LATEST_USUAL_CT
from labpool.lab import controls
from labpool.lab.rules import Analyte, InternalControlKind, Rules, target_key
from labpool.lab.targets import Meaning, Scheme, Use
from labpool.pooling.decoding import Call
from labpool.wording import listed


class Signal(Enum):
    DETECTED = auto()
    ABSENT = auto()
    DOUBTFUL = auto()
    UNUSABLE = auto()


_SIGNAL_OF_WORD = {
    Word.POSITIVE: Signal.DETECTED,
    Word.NEGATIVE: Signal.ABSENT,
    Word.INCONCLUSIVE: Signal.DOUBTFUL,
    Word.INVALID: Signal.UNUSABLE,
}


CONTROL_CALLS = {controls.POSITIVE: Call.POSITIVE, controls.NEGATIVE: Call.NEGATIVE}
CallKey = tuple[str, str]  # position, analyte


@dataclass(frozen=True, slots=True)
class Called:
    call: Call
    ct: float | None = None


def _signal(reading: Reading, cutoff: float, earliest: float) -> Signal:
    if reading.doubt == Doubt.OMITTED:
        return Signal.UNUSABLE
    if reading.doubt == Doubt.INCONCLUSIVE:
        return Signal.DOUBTFUL
    said = _SIGNAL_OF_WORD[reading.word] if reading.word else None
    if reading.ct is None or said == Signal.UNUSABLE:
        return said or Signal.ABSENT
    if reading.ct > cutoff:
        # So large a number may be no Ct at all, but an amount.
        measured = Signal.DOUBTFUL if reading.ct > LATEST_USUAL_CT else Signal.ABSENT
    else:
        measured = Signal.DOUBTFUL if reading.ct < earliest else Signal.DETECTED
    return measured if said in (None, measured) else Signal.DOUBTFUL


def is_detected(reading: Reading, rules: Rules, scheme: Scheme) -> bool:
    """As one of the assay's targets, or as its internal control."""
    meaning = scheme.meanings.get(target_key(reading.target))
    if meaning is None or meaning.use == Use.IGNORE:
        return False
    analyte = rules.analyte_named(meaning.analyte)
    cutoff = _cutoff(analyte, controls.NEGATIVE) if analyte else rules.internal_control_cutoff
    return _signal(reading, cutoff, rules.earliest_ct) == Signal.DETECTED


def _agreed_signal(readings: Sequence[Reading], cutoff: float, earliest: float) -> Signal | None:
    if not readings:
        return None
    usable = {_signal(reading, cutoff, earliest) for reading in readings} - {Signal.UNUSABLE}
    if not usable:
        return Signal.UNUSABLE
    return usable.pop() if len(usable) == 1 else Signal.DOUBTFUL


def _cutoff(analyte: Analyte, kind: str) -> float:
    if kind == controls.NEGATIVE:  # it must show nothing that would count in any other well
        return max(analyte.ct_cutoff, analyte.pool_ct_cutoff)
    return analyte.pool_ct_cutoff if kind == "pool" else analyte.ct_cutoff


def call_well(
    readings: Sequence[Reading],
    kind: str,
    analyte: Analyte,
    rules: Rules,
    scheme: Scheme,
    *,
    missing: Signal | None = None,
) -> Called | None:
    """None where a reading that could change the call is still missing.

    With `missing`, targets that have not been read count as that, and an unread internal control as good.
    """
    typed: list[Reading] = []
    by_target: dict[str, list[Reading]] = {target_key(target): [] for target in scheme.targets[analyte.name]}
    for reading in readings:
        meaning = scheme.meaning_of(reading.target)
        if meaning.analyte == analyte.name and meaning.use == Use.WHOLE_ANALYTE:
            typed.append(reading)
        elif meaning.analyte == analyte.name:
            by_target[target_key(meaning.target)].append(reading)

    control = _internal(readings, scheme)
    control_signal = _agreed_signal(control, rules.internal_control_cutoff, rules.earliest_ct)
    if kind == controls.NEGATIVE or not scheme.has_internal_control:
        control_signal = Signal.DETECTED
    cutoff = _cutoff(analyte, kind)
    signals = [_agreed_signal(found, cutoff, rules.earliest_ct) for found in by_target.values()]
    if word := _agreed_signal([reading for reading in typed if reading.word], cutoff, rules.earliest_ct):
        call = _call_of_word(word, signals, control_signal)
    elif missing:
        signals = [signal or missing for signal in signals or [None]]
        call = _call_of(signals, analyte.min_targets, control_signal or Signal.DETECTED)
    else:
        call = _call_of(signals, analyte.min_targets, control_signal)
    if call and call == CONTROL_CALLS.get(kind):
        call = _call_of_control(readings, kind, analyte, rules, scheme, awaits=not (missing or word))
    cts = [reading.ct for found in by_target.values() for reading in found if reading.ct is not None]
    return Called(call, min(cts, default=None)) if call else None


def _call_of_control(
    readings: Sequence[Reading], kind: str, analyte: Analyte, rules: Rules, scheme: Scheme, *, awaits: bool
) -> Call | None:
    """For a control whose own targets are as they should be."""
    if faults_of_control(readings, kind, analyte.name, rules, scheme):
        return Call.INVALID
    if kind == controls.POSITIVE:
        is_unread = controls.awaits_a_range(readings, analyte.name, rules, scheme)
    else:
        is_unread = _is_endogenous(rules, scheme) and not _internal(readings, scheme)
    return None if awaits and is_unread else CONTROL_CALLS[kind]


def _is_endogenous(rules: Rules, scheme: Scheme) -> bool:
    return rules.internal_control_kind == InternalControlKind.ENDOGENOUS and scheme.has_internal_control


def _internal(readings: Iterable[Reading], scheme: Scheme) -> list[Reading]:
    """A word beside the internal control's Ct is the whole well's result, not this dye's."""
    return [
        replace(reading, word=None) if reading.ct is not None and reading.word != Word.INVALID else reading
        for reading in readings
        if scheme.meanings.get(target_key(reading.target)) == Meaning(Use.INTERNAL_CONTROL)
    ]


def faults_of_control(
    readings: Sequence[Reading], kind: str, analyte: str, rules: Rules, scheme: Scheme
) -> list[str]:
    """A Ct outside its range in a positive control, or a specimen's material in a negative one."""
    if kind == controls.POSITIVE:
        measured = controls.measured(readings, rules, scheme)
        return [item.fault for item in measured if item.fault and item.analyte in ("", analyte)]
    if not _is_endogenous(rules, scheme):
        return []
    signal = _agreed_signal(_internal(readings, scheme), rules.internal_control_cutoff, rules.earliest_ct)
    if signal not in (Signal.DETECTED, Signal.DOUBTFUL):
        return []
    name = rules.internal_control or "the internal control"
    return [f"{name} came up, so something from a specimen or a person got into the negative control."]


def shown_against(
    readings: Sequence[Reading], kind: str, analyte: Analyte, rules: Rules, scheme: Scheme
) -> Called | None:
    """What the readings show, if that rules out a negative (or, in a positive control, a positive) whatever
    the targets that are still to come may bring."""
    hoped = CONTROL_CALLS.get(kind, Call.NEGATIVE)
    known = [reading for reading in readings if target_key(reading.target) in scheme.meanings]
    # A name whose meaning has been forgotten may be a target's.
    unnamed = [
        item.ct for item in readings if item not in known and item.ct and item.ct <= _cutoff(analyte, kind)
    ]
    if unnamed and hoped == Call.NEGATIVE:
        return Called(Call.INCONCLUSIVE, min(unnamed))
    missing = Signal.ABSENT if hoped == Call.NEGATIVE else Signal.DETECTED
    at_best = call_well(known, kind, analyte, rules, scheme, missing=missing)
    return at_best if at_best and at_best.call != hoped else None


def _call_of_word(word: Signal, signals: Sequence[Signal | None], control: Signal | None) -> Call | None:
    """A person's word stands without the internal control, but not against one that failed, nor
    against a target that amplified."""
    if word != Signal.DETECTED and {Signal.DETECTED, Signal.DOUBTFUL} & set(signals):
        return Call.INCONCLUSIVE
    return _call_of([word], 1, control or Signal.DETECTED)


def _call_of(signals: Sequence[Signal | None], needed: int, control: Signal | None) -> Call | None:
    detected = signals.count(Signal.DETECTED)
    if detected >= needed:
        return Call.POSITIVE
    if not signals or None in signals:
        return None
    if detected or Signal.DOUBTFUL in signals:
        return Call.INCONCLUSIVE
    if Signal.UNUSABLE in signals:
        return Call.INVALID
    if control is None:
        return None
    return Call.NEGATIVE if control == Signal.DETECTED else Call.INVALID


@dataclass(frozen=True, slots=True)
class ControlCheck:
    failures: tuple[str, ...]
    missing: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.failures and not self.missing


def check_controls(
    wells: Mapping[str, controls.Control], calls: Mapping[CallKey, Call], rules: Rules
) -> ControlCheck:
    """`wells` gives the controls by position, and `calls` the calls by position and analyte."""
    failures: list[str] = []
    missing: list[str] = []
    for position, control in wells.items():
        expected = CONTROL_CALLS[control.kind]
        name = f"The {expected} control in {position}"
        by_call: dict[Call | None, list[str]] = {}
        for analyte in controls.analytes_in(control.label, rules):
            by_call.setdefault(calls.get((position, analyte)), []).append(analyte)
        for call, analytes in by_call.items():
            if call is None:
                missing.append(f"{name} has no call{rules.about(listed(analytes))} yet.")
            elif call != expected:
                failures.append(f"{name} was {call}{rules.about(listed(analytes))}.")
    return ControlCheck(tuple(failures), tuple(missing))
