"""The dye of each of an assay's targets, which a QuantStudio's set-up file has to name."""

import re
from collections.abc import Iterator

from labpool.lab.models import Assay, TargetMapping
from labpool.lab.rules import Rules, target_key
from labpool.refusals import Problem
from labpool.wording import listed

USUAL_DYES = {
    target_key(dye): dye
    for dye in ("FAM", "VIC", "HEX", "JOE", "NED", "TAMRA", "ABY", "JUN", "ROX", "CY5", "SYBR")
}
_DYE = re.compile(r"\w[\w .-]{0,31}(/ *\w[\w .-]{0,31})?")  # with its quencher, if that is given


def targets_of(rules: Rules) -> list[str]:
    targets = [target for analyte in rules.analytes for target in analyte.targets or [analyte.name]]
    return [*targets, *filter(None, [rules.internal_control])]


def dyes_of(assay: Assay, rules: Rules) -> dict[str, str]:
    """By target: as the assay gives it, else as exports have shown it, else a name that is a dye."""
    shown: dict[str, list[str]] = {}
    for mapping in assay.target_mappings.filter(name_key__in=USUAL_DYES).exclude(
        kind=TargetMapping.Kind.IGNORE
    ):
        target = mapping.target if mapping.kind == TargetMapping.Kind.TARGET else rules.internal_control
        shown.setdefault(target_key(target), []).append(USUAL_DYES[mapping.name_key])
    known = USUAL_DYES | {target: dyes[0] for target, dyes in shown.items() if len(dyes) == 1}
    known |= {target_key(target): dye for target, dye in assay.dyes.items()}
    return {target: known[target_key(target)] for target in targets_of(rules) if target_key(target) in known}


def lacking_dyes(assay: Assay) -> list[str]:
    if assay.instrument != "quantstudio":
        return []
    known = dyes_of(assay, assay.rules)
    return [target for target in targets_of(assay.rules) if target not in known]


def dye_problems(assay: Assay) -> Iterator[Problem]:
    targets, reporters = targets_of(assay.rules), set()
    for target, dye in assay.dyes.items():
        if target_key(target) not in map(target_key, targets):
            yield Problem(f"{target} is not one of the targets, which are {listed(targets, 50)}.", "dyes")
        elif not isinstance(dye, str) or not _DYE.fullmatch(dye):
            yield Problem(f"Give the dye of {target} as a name, such as FAM or FAM/TAMRA.", "dyes")
        elif (reporter := target_key(dye.partition("/")[0])) in reporters:
            yield Problem(f"{dye} is given for two targets, which one well could not tell apart.", "dyes")
        else:
            reporters.add(reporter)


def contradictions(assay: Assay) -> Iterator[Problem]:
    """Files are read by the remembered answers, so giving a target its right dye here would mend nothing."""
    given = {target_key(dye.partition("/")[0]): target for target, dye in assay.dyes.items()}
    for mapping in assay.target_mappings.filter(name_key__in=given, kind=TargetMapping.Kind.TARGET):
        target, others = given[mapping.name_key], map(target_key, targets_of(assay.rules))
        if target_key(mapping.target) != target_key(target) and target_key(mapping.target) in others:
            message = (
                f"In files, {mapping.name} is read as {mapping.target}, not {target}. Forget that first."
            )
            yield Problem(message, "dyes")
