"""What the target names in an instrument's file stand for. No database."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum

from labpool.formats.records import Reading
from labpool.lab.rules import Rules, target_key
from labpool.lab.run_readings import is_bare_word

CONTROL_LIKE_SHARE = 0.75  # of the wells; an internal control comes up in nearly all
USUAL_CONTROL_NAMES = {"rnasep", "rp", "rnp", "rpp30", "ic", "ipc", "iac", "ms2", "xeno", "internalcontrol"}


class Use(StrEnum):
    TARGET = "target"
    INTERNAL_CONTROL = "internal_control"
    IGNORE = "ignore"
    WHOLE_ANALYTE = "whole_analyte"  # a typed word that is the analyte's call


@dataclass(frozen=True, slots=True)
class Meaning:
    use: Use
    analyte: str = ""
    target: str = ""


@dataclass(frozen=True, slots=True)
class Scheme:
    meanings: Mapping[str, Meaning]  # by `target_key`
    targets: Mapping[str, tuple[str, ...]]  # those that each analyte needs read
    has_internal_control: bool
    unknown: tuple[str, ...]
    assumed: str | None = None  # the only target, taken for the only analyte
    control_unread: bool = False  # the assay has an internal control, and no file has given it yet

    def meaning_of(self, name: str) -> Meaning:
        return self.meanings[target_key(name)]


def _applies(meaning: Meaning, rules: Rules) -> bool:
    """A remembered meaning may speak of an analyte or target that these rules do not have."""
    if meaning.use != Use.TARGET:
        return True
    analyte = rules.analyte_named(meaning.analyte)
    if analyte is None or analyte.name != meaning.analyte:
        return False
    return not analyte.targets or target_key(meaning.target) in map(target_key, analyte.targets)


def _known_meanings(rules: Rules, remembered: Mapping[str, Meaning]) -> dict[str, Meaning]:
    meanings = {key: meaning for key, meaning in remembered.items() if _applies(meaning, rules)}
    for analyte in rules.analytes:
        for target in analyte.targets:
            meanings[target_key(target)] = Meaning(Use.TARGET, analyte.name, target)
    if rules.internal_control:
        meanings[target_key(rules.internal_control)] = Meaning(Use.INTERNAL_CONTROL)
    return meanings


def _is_named_after_its_target(name: str, rules: Rules) -> bool:
    """Then a word under that name is the analyte's call, as under any analyte's name."""
    analyte = rules.analyte_named(name)
    return analyte is not None and [target_key(target) for target in analyte.targets] == [target_key(name)]


def _evident_meaning(name: str, all_words: bool, rules: Rules) -> Meaning | None:
    """For a name that is an analyte's own, or no name at all where there is one analyte."""
    only = None if rules.has_several_analytes else rules.analytes[0]
    analyte = rules.analyte_named(name) if name else only
    if analyte is None:
        return None
    if all_words:
        return Meaning(Use.WHOLE_ANALYTE, analyte.name)
    if len(analyte.targets) > 1 or not (name or analyte.targets):
        return None
    return Meaning(Use.TARGET, analyte.name, analyte.targets[0] if analyte.targets else analyte.name)


def scheme_for(rules: Rules, remembered: Mapping[str, Meaning], readings: Collection[Reading]) -> Scheme:
    """`readings` are all of a run's, so that a second dye's file is never taken for the only target."""
    meanings = _known_meanings(rules, remembered)
    names = {target_key(reading.target): reading.target for reading in readings}
    measured = {target_key(reading.target) for reading in readings if not is_bare_word(reading)}
    for key, name in names.items():
        is_open = key not in meanings or (key not in measured and _is_named_after_its_target(name, rules))
        if is_open and (meaning := _evident_meaning(name, key not in measured, rules)):
            meanings[key] = meaning

    unknown = [name for key, name in names.items() if key not in meanings]
    targets = {
        item.name: item.targets or _targets_of(item.name, meanings.values()) for item in rules.analytes
    }
    controls = {key for key, meaning in meanings.items() if meaning.use == Use.INTERNAL_CONTROL}
    control_unread = bool(controls) and controls.isdisjoint(names)
    assumed = None
    only = rules.analytes[0].name
    is_only_target = len(unknown) == 1 and not rules.has_several_analytes and not targets[only]
    # With a file for each dye, the internal control's may come first, and under its dye's name.
    if is_only_target and not (control_unread and _came_up_in(CONTROL_LIKE_SHARE, unknown[0], readings)):
        assumed = unknown.pop()
        meanings[target_key(assumed)] = Meaning(Use.TARGET, only, assumed)
        targets[only] = (assumed,)
    return Scheme(meanings, targets, bool(controls), tuple(unknown), assumed, control_unread)


def is_ignored(name: str, rules: Rules, remembered: Mapping[str, Meaning]) -> bool:
    return _known_meanings(rules, remembered).get(target_key(name)) == Meaning(Use.IGNORE)


def has_read_its_control(readings: Iterable[Reading], scheme: Scheme) -> bool:
    read = {target_key(reading.target) for reading in readings}
    return any(meaning.use == Use.INTERNAL_CONTROL for key, meaning in scheme.meanings.items() if key in read)


def came_up(name: str, readings: Iterable[Reading]) -> list[bool]:
    """For each reading of that target."""
    return [reading.ct is not None for reading in readings if target_key(reading.target) == target_key(name)]


def looks_like_the_control(name: str, readings: Iterable[Reading]) -> bool:
    """Ignoring such a dye would turn wells whose extraction failed into negatives."""
    return target_key(name) in USUAL_CONTROL_NAMES or _came_up_in(0.5, name, readings)


def _came_up_in(share: float, name: str, readings: Iterable[Reading]) -> bool:
    signals = came_up(name, readings)
    return sum(signals) >= max(share * (len(signals) - 1), 1)  # of all but the negative control


def _targets_of(analyte: str, meanings: Iterable[Meaning]) -> tuple[str, ...]:
    return tuple(sorted({m.target for m in meanings if m.use == Use.TARGET and m.analyte == analyte}))


def choices_for(name: str, rules: Rules, remembered: Mapping[str, Meaning]) -> dict[str, Meaning]:
    """What a user may say that `name` is: a target, an analyte, `internal_control` or `ignore`."""
    known = _known_meanings(rules, remembered).values()
    choices: dict[str, Meaning] = {}
    for analyte in rules.analytes:
        if len(analyte.targets) <= 1:
            choices[analyte.name] = Meaning(Use.TARGET, analyte.name, (*analyte.targets, name)[0])
        for target in analyte.targets or _targets_of(analyte.name, known):
            choices.setdefault(target, Meaning(Use.TARGET, analyte.name, target))
    return choices | {role.value: Meaning(role) for role in (Use.INTERNAL_CONTROL, Use.IGNORE)}
