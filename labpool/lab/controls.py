"""What each control is for, and the Ct ranges that it must keep. No database.

A positive control for only some analytes says so in its label, which thus means the same on the worksheet,
in the instrument's file and wherever the well is copied to.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from labpool.formats.records import Doubt, Reading
from labpool.lab.rules import CtRange, Rules, target_key
from labpool.lab.run_readings import is_bare_word
from labpool.lab.targets import Meaning, Scheme, Use

POSITIVE, NEGATIVE = "positive_control", "negative_control"
POSITIVE_LABEL, NEGATIVE_LABEL = "Positive control", "Negative control"
_LONGEST_LABEL = 64
_AND = " + "


@dataclass(frozen=True, slots=True)
class Control:
    kind: str
    label: str


def plate_controls(
    positive: Sequence[str], negative: Sequence[str], analytes: Mapping[str, Sequence[str]], rules: Rules
) -> dict[str, Control]:
    """By position. `analytes` says which a positive control's well holds, where that is not all."""
    own = {
        at: [n for n in rules.analyte_names if n in analytes.get(at, rules.analyte_names)] for at in positive
    }
    # A retest keeps its batch's analytes, which the assay's controls may no longer cover.
    is_covered = all(own.values()) and set().union(*own.values()) == set(rules.analyte_names)
    controls = {
        at: Control(POSITIVE, _label(own[at], rules) if is_covered else POSITIVE_LABEL) for at in positive
    }
    return controls | {at: Control(NEGATIVE, NEGATIVE_LABEL) for at in negative}


def _label(names: Sequence[str], rules: Rules) -> str:
    if len(names) == len(rules.analytes):
        return POSITIVE_LABEL
    label = f"{POSITIVE_LABEL} {_AND.join(names)}"
    if len(label) <= _LONGEST_LABEL and analytes_in(label, rules) == list(names):
        return label
    return f"{POSITIVE_LABEL} for analytes {'+'.join(str(rules.analyte_names.index(n) + 1) for n in names)}"


def analytes_in(label: str, rules: Rules) -> list[str]:
    """Those that the control with this label judges."""
    prefix, _, rest = label.partition(f"{POSITIVE_LABEL} ")
    numbers = rest.removeprefix("for analytes ").split("+") if rest.startswith("for analytes ") else []
    named = [
        name
        for number, name in enumerate(rules.analyte_names, 1)
        if not prefix and (name in rest.split(_AND) or str(number) in numbers)
    ]
    return named or rules.analyte_names


@dataclass(frozen=True, slots=True)
class Measured:
    """One target of a control."""

    target: str  # as the assay names it, where it does
    analyte: str  # empty for the internal control
    ct: float | None
    accepted: CtRange | None

    @property
    def fault(self) -> str:
        if self.accepted is None or (self.ct is not None and self.ct in self.accepted):
            return ""
        showed = "gave no signal" if self.ct is None else f"came up at Ct {self.ct:g}"
        return (
            f"{self.target} {showed}, outside the accepted {self.accepted.least:g} to {self.accepted.most:g}."
        )


def measured(readings: Iterable[Reading], rules: Rules, scheme: Scheme) -> Iterator[Measured]:
    for reading in readings:
        meaning = scheme.meanings.get(target_key(reading.target))
        if meaning is None or meaning.use not in (Use.TARGET, Use.INTERNAL_CONTROL) or is_bare_word(reading):
            continue
        ct = None if reading.doubt == Doubt.OMITTED else reading.ct
        own_name = meaning.target if meaning.use == Use.TARGET else rules.internal_control or reading.target
        accepted = _range_of([own_name, reading.target], meaning, rules, scheme)
        yield Measured(own_name or meaning.analyte, meaning.analyte, ct, accepted)


def _range_of(names: Sequence[str], meaning: Meaning, rules: Rules, scheme: Scheme) -> CtRange | None:
    """An analyte's range is for each of its targets that has none of its own."""
    ranges = {target_key(item.target): item for item in rules.control_ranges}
    if found := next(
        (ranges[key] for name in (*names, meaning.analyte) if (key := target_key(name)) in ranges), None
    ):
        return found
    # Where there is one target and one range for it, the file need not spell it as the assay does.
    ranges.pop(target_key(rules.internal_control), None)
    targets = [target for own in scheme.targets.values() for target in own]
    if meaning.use == Use.TARGET and len(targets) == len(ranges) == len(rules.analytes) == 1:
        key, only = ranges.popitem()
        return only if key not in scheme.meanings or scheme.meanings[key].use == Use.TARGET else None
    return None


def awaits_a_range(readings: Sequence[Reading], analyte: str, rules: Rules, scheme: Scheme) -> bool:
    """Some of the control's targets were measured, but not one that has a range: it is in another file."""
    if not rules.control_ranges or not any(measured(readings, rules, scheme)):
        return False
    read = {scheme.meanings.get(target_key(reading.target)) for reading in readings}
    due = [(target, Meaning(Use.TARGET, analyte, target)) for target in scheme.targets[analyte]]
    if rules.internal_control:
        due.append((rules.internal_control, Meaning(Use.INTERNAL_CONTROL)))
    return any(meaning not in read and _range_of([name], meaning, rules, scheme) for name, meaning in due)
