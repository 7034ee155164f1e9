"""Finding or making the subjects that tubes come from. Details that contradict a record never join it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from django.db import connection

from labpool.formats.records import SpecimenRow, SubjectDetails
from labpool.lab.models import SpecimenType, Subject, Submitter
from labpool.lab.models.tube import name_key
from labpool.lab.services.common import names
from labpool.lab.services.common.bulk import chunks, copied_ids
from labpool.lab.services.common.locking import lock_tubes

Described = tuple[SubjectDetails | None, Submitter | None]
DETAILS = ("identifier", "family_name", "given_name", "birth_date", "sex")


class Origin(NamedTuple):
    """A tube's fields of these names."""

    subject: Subject | None
    submitter: Submitter | None
    specimen_type: SpecimenType | None


def differences(one: SubjectDetails, other: SubjectDetails) -> list[str]:
    """The names of the details that both give, differently. Never the values: messages get stored."""
    pairs = {name: (getattr(one, name), getattr(other, name)) for name in DETAILS}
    return [
        name.replace("_", " ")
        for name, (this, that) in pairs.items()
        if this and that and name_key(str(this)) != name_key(str(that))
    ]


def is_another(old: SubjectDetails | None, new: SubjectDetails | None) -> bool:
    """Whether results that went out as `old`'s would be misfiled: `new` contradicts it, or lacks the
    identifier or name that it was known by."""
    if old is None or new is None:
        return old is not None
    is_unknown = not new.identifier if old.identifier else bool(old.name) and not new.name
    return is_unknown or bool(differences(old, new))


def replaced_beside_identifier(old: SubjectDetails, new: SubjectDetails) -> int:
    """How many of the names and the birth date are changed or gone, if the identifier stays. Swapping the
    names counts as one."""
    gone = {name.replace("_", " ") for name in DETAILS if getattr(old, name) and not getattr(new, name)}
    differing = {*differences(old, new), *gone} - {"sex"}
    if old.family_name and name_key(old.family_name) == name_key(new.given_name):
        differing.discard("given name")
    return len(differing) if old.identifier and name_key(old.identifier) == name_key(new.identifier) else 0


def is_newly_known(old: SubjectDetails | None, new: SubjectDetails | None) -> bool:
    """Whether `new` says for the first time whose results they are."""
    return new is not None and (old is None or bool(new.identifier and not old.identifier))


def complete(subject: Subject, details: SubjectDetails) -> list[str]:
    """Fills its gaps without saving, and names them. What was erased stays erased."""
    if subject.erased_at:
        return []
    gaps = [name for name in DETAILS if getattr(details, name) and not getattr(subject, name)]
    for name in gaps:
        setattr(subject, name, getattr(details, name))
    subject.key = name_key(subject.identifier)
    return gaps


def save_completed(subjects: Sequence[Subject]) -> None:
    Subject.objects.bulk_update(subjects, [*DETAILS, "key"], batch_size=200)


def origins(rows: Sequence[SpecimenRow], warnings: list[str]) -> list[Origin]:
    """Each row's, found or made. Doubts are added to `warnings`."""
    submitters = names.find_or_make(Submitter, (row.submitter for row in rows))
    types = names.find_or_make(SpecimenType, (row.specimen_type for row in rows))
    found, doubts = find_or_make([(row.subject, submitters.get(row.submitter)) for row in rows])
    warnings += doubts
    return [
        Origin(subject, submitters.get(row.submitter), types.get(row.specimen_type))
        for row, subject in zip(rows, found, strict=True)
    ]


def find_or_make(described: Sequence[Described]) -> tuple[list[Subject | None], list[str]]:
    """A subject for each, and warnings. A known one is found by its submitter and identifier together."""
    if not any(details for details, _ in described):
        return [None] * len(described), []
    lock_tubes()
    known = _known({name_key(details.identifier) for details, _ in described if details} - {""})
    subjects: list[Subject | None] = []
    new, completed, warnings = [], {}, []
    for details, submitter in described:
        if details is None:
            subjects.append(None)
            continue
        key = name_key(details.identifier)
        namesakes = known[key, submitter.pk if submitter else None] if key else []
        subject = _to_join([item for item in namesakes if not differences(item.details, details)], details)
        if subject is None:
            if differing := [
                name for item in reversed(namesakes) for name in differences(item.details, details)
            ]:
                warnings.append(
                    f"The subject {details.identifier} is on record with another "
                    f"{differing[0]}, so the two are kept apart. "
                    "Check the identifier."
                )
            subject = Subject(**{name: getattr(details, name) for name in DETAILS}, key=key)
            subject.submitter_id = submitter.pk if submitter else None
            namesakes.append(subject)
            new.append(subject)
        elif complete(subject, details) and subject.pk:
            completed[subject.pk] = subject
        subjects.append(subject)
    _insert(new)
    save_completed(list(completed.values()))
    return subjects, warnings


def _to_join(agreeing: Sequence[Subject], details: SubjectDetails) -> Subject | None:
    """One that is known only by its identifier takes no name from another tube. If that identifier were
    mistyped, its results would go out under a stranger's name."""
    is_named = _is_named(details)
    alike = [item for item in agreeing if _is_named(item.details) == is_named]
    return next(reversed(alike if alike or is_named else agreeing), None)


def _is_named(details: SubjectDetails) -> bool:
    return bool(details.name or details.birth_date)


def _insert(subjects: Sequence[Subject]) -> None:
    as_day = connection.ops.adapt_datefield_value
    columns = (*DETAILS, "key", "submitter_id")
    rows = [
        (
            one.identifier,
            one.family_name,
            one.given_name,
            as_day(one.birth_date),
            one.sex,
            one.key,
            one.submitter_id,
        )
        for one in subjects
    ]
    for subject, pk in zip(subjects, copied_ids(Subject, columns, rows), strict=True):
        subject.pk, subject._state.adding = pk, False


def _known(keys: set[str]) -> dict[tuple[str, int | None], list[Subject]]:
    known = defaultdict(list)
    for chunk in chunks(list(keys)):
        for subject in Subject.objects.filter(key__in=chunk, erased_at=None).order_by("id"):
            known[subject.key, subject.submitter_id].append(subject)
    return known
