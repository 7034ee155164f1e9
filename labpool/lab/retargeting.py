"""An assay as it is today, in the words of a batch that keeps its earlier rules. No database."""

from collections.abc import Mapping
from dataclasses import replace

from labpool.lab.rules import Analyte, Rules, target_key
from labpool.lab.targets import Meaning, Use

Meanings = dict[str, Meaning]  # by `target_key`


def _successors(own: Rules, today: Rules) -> dict[str, Analyte]:
    """By the earlier name. Analytes that were renamed are taken to have kept their order."""
    kept = {name: found for name in own.analyte_names if (found := today.analyte_named(name))}
    gone = [name for name in own.analyte_names if name not in kept]
    new = [analyte for analyte in today.analytes if analyte not in kept.values()]
    return kept | dict(zip(gone, new, strict=False))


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
    meanings = {key: _followed(item, rules, earlier_names) for key, item in remembered.items()}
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
    analytes = tuple(
        replace(successors.get(item.name, item), name=item.name, targets=item.targets)
        for item in rules.analytes
    )
    return replace(today, analytes=analytes), meanings


def names_other_targets(was: Rules, now: Rules) -> bool:
    return retargeted(was, now, {})[0] != was
