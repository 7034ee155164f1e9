"""Asking what a file's targets are, once, and remembering the answer."""

from collections.abc import Collection, Mapping

from labpool.accounts import audit
from labpool.accounts.models import User
from labpool.formats.records import Reading
from labpool.lab.models import Assay, TargetMapping
from labpool.lab.rules import Rules, name_key
from labpool.lab.targets import Meaning, Scheme, Use, choices_for, scheme_for
from labpool.refusals import Refusal
from labpool.wording import listed


class NeedsTargets(Refusal):
    """Ask what each name is, and try again with `targets`."""

    def __init__(self, choices: Mapping[str, Mapping[str, Meaning]]) -> None:
        names = listed(name or "the one with no name" for name in choices)
        answers = ", ".join(next(iter(choices.values())))
        super().__init__(
            f"Say what each of the file's targets is before it is read: {names}. Each is one of: {answers}.",
            field="targets",
        )
        self.choices = choices


def _remembered(assay: Assay) -> dict[str, Meaning]:
    return {
        item.name_key: Meaning(Use(item.kind), item.analyte, item.target)
        for item in assay.target_mappings.all()
    }


def scheme_with_answers(
    user: User, assay: Assay, rules: Rules, readings: Collection[Reading], answers: Mapping[str, str]
) -> Scheme:
    """Answers count only for names that are not known yet."""
    remembered = _remembered(assay)
    scheme = scheme_for(rules, remembered, readings)
    given = {name_key(name): answer for name, answer in answers.items() if answer}
    for name in (*scheme.unknown, *([] if scheme.assumed is None else [scheme.assumed])):
        if answer := given.get(name_key(name)):
            choices = choices_for(name, rules, remembered)
            meaning = next(
                (item for text, item in choices.items() if name_key(text) == name_key(answer)), None
            )
            if meaning is None:
                raise NeedsTargets({name: choices})
            _remember(user, assay, name, meaning)
    if given:
        remembered = _remembered(assay)
        scheme = scheme_for(rules, remembered, readings)
    if scheme.unknown:
        raise NeedsTargets({name: choices_for(name, rules, remembered) for name in scheme.unknown})
    return scheme


def _remember(user: User, assay: Assay, name: str, meaning: Meaning) -> None:
    values = {"name": name, "kind": meaning.use.value, "analyte": meaning.analyte, "target": meaning.target}
    TargetMapping.objects.update_or_create(assay=assay, name_key=name_key(name), defaults=values)
    audit.record(user, "target mapped", assay, after=values)
