"""Finding or making the subjects that tubes come from. Details that contradict a record never join it."""

from collections import defaultdict
from collections.abc import Sequence

from django.db import connection

from labpool.formats.records import SubjectDetails
from labpool.lab.models import Subject, Submitter
from labpool.lab.models.tube import name_key
from labpool.lab.services.common.bulk import chunks, copied_ids
from labpool.lab.services.common.locking import lock_tubes

Described = tuple[SubjectDetails | None, Submitter | None]
DETAILS = ("identifier", "family_name", "given_name", "birth_date", "sex")


def differences(one: SubjectDetails, other: SubjectDetails) -> list[str]:
    """The names of the details that both give, differently. Never the values: messages get stored."""
    pairs = {name: (getattr(one, name), getattr(other, name)) for name in DETAILS}
    return [
        name.replace("_", " ")
        for name, (this, that) in pairs.items()
        if this and that and name_key(str(this)) != name_key(str(that))
    ]


def complete(subject: Subject, details: SubjectDetails) -> bool:
    """Fills its gaps without saving, and says whether it had any. What was erased stays erased."""
    gaps = [name for name in DETAILS if getattr(details, name) and not getattr(subject, name)]
    if subject.erased_at or not gaps:
        return False
    for name in gaps:
        setattr(subject, name, getattr(details, name))
    subject.key = name_key(subject.identifier)
    return True


def save_completed(subjects: Sequence[Subject]) -> None:
    Subject.objects.bulk_update(subjects, [*DETAILS, "key"], batch_size=200)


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
        subject = next((item for item in reversed(namesakes) if not differences(item.details, details)), None)
        if subject is None:
            if namesakes:
                warnings.append(
                    f"The subject {details.identifier} is on record with another "
                    f"{differences(namesakes[-1].details, details)[0]}, so the two are kept apart. "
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
