"""Asking what a file's targets are, once, and remembering the answer."""

from collections.abc import Collection, Mapping

from labpool.accounts import audit
from labpool.accounts.models import User
from labpool.formats.records import Reading
from labpool.lab.models import Assay, TargetMapping
from labpool.lab.rules import Rules, target_key
from labpool.lab.services.common.readings import remembered_meanings
from labpool.lab.services.deriving import rereading
from labpool.lab.targets import (
    Meaning,
    Scheme,
    Use,
    choices_for,
    has_read_its_control,
    looks_like_the_control,
    scheme_for,
)
from labpool.refusals import Conflict, Refusal
from labpool.wording import listed


class NeedsTargets(Refusal):
    """Ask what each name is, and try again with `targets`."""

    def __init__(self, choices: Mapping[str, Mapping[str, Meaning]], why: str = "") -> None:
        names = listed(name or "the one with no name" for name in choices)
        answers = ", ".join(next(iter(choices.values())))
        ask = f"Say what each of the file's targets is before it is read: {names}. Each is one of: {answers}."
        super().__init__(f"{why} {ask}".strip(), field="targets")
        self.choices, self.why = choices, why


def scheme_with_answers(
    user: User, assay: Assay, rules: Rules, readings: Collection[Reading], answers: Mapping[str, str]
) -> Scheme:
    """Answers count only for names that are not known yet, and for a dye that is ignored on a
    technician's word though it may be the internal control. Any other must agree with what is known."""
    remembered = remembered_meanings(assay.pk)
    scheme = scheme_for(rules, remembered, readings)
    given = {target_key(name): answer for name, answer in answers.items() if answer}
    assumed = [] if scheme.assumed is None else [scheme.assumed]
    before = remembered
    to_ask = (*scheme.unknown, *assumed, *ignored_by_a_technician(assay, scheme, readings))
    for name in sorted({reading.target for reading in readings}) if given else ():
        said = _chosen(choices_for(name, rules, remembered), given.get(target_key(name), ""))
        if said and target_key(name) not in map(target_key, to_ask):
            _check_agreement(name, said, scheme.meaning_of(name))
    for name in to_ask:
        if answer := given.get(target_key(name)):
            choices = choices_for(name, rules, remembered)
            if (meaning := _chosen(choices, answer)) is None:
                raise NeedsTargets({name: choices})
            _remember(user, assay, name, meaning)
    if given and (remembered := remembered_meanings(assay.pk)) != before:
        scheme = scheme_for(rules, remembered, readings)
        rereading.refer(assay)
    if scheme.unknown:
        raise NeedsTargets({name: choices_for(name, rules, remembered) for name in scheme.unknown})
    ignored = ignored_by_a_technician(assay, scheme, readings)
    if rash := [name for name in ignored if looks_like_the_control(name, readings)]:
        raise NeedsTargets(
            {name: choices_for(name, rules, remembered) for name in rash},
            f"{listed(name or 'The target with no name' for name in rash)} may be the internal control, "
            "which shows that a negative well was really tested. Only a supervisor can have it ignored.",
        )
    return scheme


def _chosen(choices: Mapping[str, Meaning], answer: str) -> Meaning | None:
    return next((item for text, item in choices.items() if target_key(text) == target_key(answer)), None)


def _check_agreement(name: str, said: Meaning, known: Meaning) -> None:
    """Somebody else may have answered since the question was asked. Heeding a control does no harm."""
    is_harmless = (said.use, known.use) == (Use.IGNORE, Use.INTERNAL_CONTROL)
    if _in_words(said) != _in_words(known) and not is_harmless:
        raise Conflict(
            f"You say that {name or 'the target with no name'} is {_in_words(said)}, but labpool has it as "
            f"{_in_words(known)}. If that is wrong, a supervisor can put it right under the assay's Edit.",
            field="targets",
        )


def _in_words(meaning: Meaning) -> str:
    return meaning.analyte or ("to be ignored" if meaning.use == Use.IGNORE else "the internal control")


def ignored_by_a_technician(assay: Assay, scheme: Scheme, readings: Collection[Reading]) -> list[str]:
    """In a run that has no internal control, so that one of these may be it."""
    names = {target_key(reading.target): reading.target for reading in readings}
    ignored = [key for key in names if scheme.meanings.get(key) == Meaning(Use.IGNORE)]
    if not ignored or has_read_its_control(readings, scheme):
        return []
    unapproved = assay.target_mappings.filter(name_key__in=ignored, by_supervisor=False)
    return [names[key] for key in unapproved.values_list("name_key", flat=True)]


def _remember(user: User, assay: Assay, name: str, meaning: Meaning) -> None:
    values = {"name": name, "kind": meaning.use.value, "analyte": meaning.analyte, "target": meaning.target}
    TargetMapping.objects.update_or_create(
        assay=assay, name_key=target_key(name), defaults={**values, "by_supervisor": user.is_supervisor}
    )
    audit.record(user, "target mapped", assay, after=values)


def scheme_among_assays(
    user: User, assay: Assay, rules: Rules, readings: Collection[Reading], answers: Mapping[str, str]
) -> Scheme:
    """On a plate of several assays, FAM may be another target in each. So each name is asked about, and
    answered, as `CODE: name`."""
    prefix = f"{assay.code}: "
    own = {name.removeprefix(prefix): answer for name, answer in answers.items() if name.startswith(prefix)}
    try:
        return scheme_with_answers(user, assay, rules, readings, own)
    except NeedsTargets as asked:
        raise NeedsTargets({prefix + name: item for name, item in asked.choices.items()}, asked.why) from None
