"""An assay as it is today, in the words of a batch that keeps its earlier rules. No database."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import product

from labpool.lab.rules import Analyte, Rules, target_key
from labpool.lab.targets import Meaning, Use

Meanings = dict[str, Meaning]  # by `target_key`


def _words(name: str) -> set[str]:
    return {word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*|\d+", name)}


def _successors(own: Rules, today: Rules) -> dict[str, Analyte]:
    """By the earlier name. Nothing records a renaming, so it goes by the names' words (`FluA` and
    `Influenza A`), then by the targets, and then by the order."""

    def likeness(pair: tuple[Analyte, Analyte]) -> tuple[int, bool, int]:
        was, now = pair
        shares_a_target = bool({*map(target_key, was.targets)} & {*map(target_key, now.targets)})
        apart = abs(own.analytes.index(was) - today.analytes.index(now))
        return len(_words(was.name) & _words(now.name)), shares_a_target, -apart

    found = {name: same for name in own.analyte_names if (same := today.analyte_named(name))}
    for was, now in sorted(product(own.analytes, today.analytes), key=likeness, reverse=True):
        if was.name not in found and now not in found.values():
            found[was.name] = now
    return found


def retargeted(own: Rules, today: Rules, remembered: Mapping[str, Meaning]) -> tuple[Rules, Meanings]:
    """The earlier rules, but each name stands for what it does today. One that is out of use is as it was."""
    successors = _successors(own, today)
    named = {target_key(name) for item in today.analytes for name in item.targets}
    named.add(target_key(today.internal_control))
    analytes = []
    for analyte in own.analytes:
        retired = [name for name in analyte.targets if target_key(name) not in named]
        targets = (*(successors[analyte.name].targets if analyte.name in successors else ()), *retired)
        analytes.append(replace(analyte, targets=targets))
    rules = replace(own, analytes=tuple(analytes), internal_control=today.internal_control)
    earlier_names = {item.name: name for name, item in successors.items()}
    elsewhere = {  # what only a later analyte has says nothing of the earlier ones
        target_key(name) for item in today.analytes if item.name not in earlier_names for name in item.targets
    }
    meanings = {
        key: Meaning(Use.IGNORE)
        if target_key(item.target) in elsewhere
        else _followed(item, rules, earlier_names)
        for key, item in remembered.items()
    } | dict.fromkeys(elsewhere, Meaning(Use.IGNORE))
    if own.internal_control:
        meanings.setdefault(target_key(own.internal_control), Meaning(Use.INTERNAL_CONTROL))
    return rules, meanings


def _followed(meaning: Meaning, rules: Rules, earlier_names: Mapping[str, str]) -> Meaning:
    """A dye that was said to be a target goes where that target has gone."""
    if meaning.use != Use.TARGET:
        return meaning
    if rules.internal_control and target_key(meaning.target) == target_key(rules.internal_control):
        return Meaning(Use.INTERNAL_CONTROL)
    for analyte in rules.analytes:
        if target_key(meaning.target) in map(target_key, analyte.targets):
            return replace(meaning, analyte=analyte.name)
    return replace(meaning, analyte=earlier_names.get(meaning.analyte, meaning.analyte))


def as_of_today(own: Rules, today: Rules, remembered: Mapping[str, Meaning]) -> tuple[Rules, Meanings]:
    """With today's cut-offs and ranges too."""
    rules, meanings = retargeted(own, today, remembered)
    successors = _successors(own, today)
    analytes = []
    for was, retained in zip(own.analytes, rules.analytes, strict=True):
        now = successors.get(was.name, was)
        needed = now.min_targets if len(retained.targets) == len(was.targets) else was.min_targets
        analytes.append(replace(now, name=was.name, targets=retained.targets, min_targets=needed))
    return replace(today, analytes=tuple(analytes)), meanings


def names_other_targets(was: Rules, now: Rules) -> bool:
    return retargeted(was, now, {})[0] != was
