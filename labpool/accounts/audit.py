"""Writing the audit log. Services call it inside their own transaction."""

from collections.abc import Mapping
from typing import Any, TypeVar

from django.db.models import Model

from labpool.accounts.models import AuditEntry, User

M = TypeVar("M", bound=Model)
Values = Mapping[str, Any]
COMMAND_LINE = "(command line)"
WATCHED_FOLDER = "(watched folder)"


def record(
    user: User | None,
    action: str,
    subject: Model,
    *,
    before: Mapping[str, Any] | None = None,
    after: Mapping[str, Any] | None = None,
    reason: str = "",
    origin: str = COMMAND_LINE,
) -> None:
    """`origin` stands for the name where there is no `user`."""
    _entry(user, action, subject, before or {}, after or {}, reason, origin).save()


def record_each(
    user: User | None,
    action: str,
    changes: Mapping[M, tuple[Values, Values]],
    *,
    reason: str = "",
    origin: str = COMMAND_LINE,
) -> None:
    """An entry for each of many subjects, from its values before and after."""
    entries = (_entry(user, action, subject, *change, reason, origin) for subject, change in changes.items())
    AuditEntry.objects.bulk_create(entries, batch_size=2000)


def _entry(
    user: User | None, action: str, subject: Model, before: Values, after: Values, reason: str, origin: str
) -> AuditEntry:
    return AuditEntry(
        user=user,
        user_name=user.username if user else origin,
        action=action,
        subject_type=type(subject).__name__.lower(),
        subject_id=subject.pk,
        subject=str(subject)[:200],
        before=dict(before),
        after=dict(after),
        reason=reason,
    )


def record_edit(
    user: User | None, action: str, subject: Model, before: Mapping[str, Any], *, reason: str = ""
) -> None:
    """Record those of the fields in `before` that the subject now has other values for."""
    after = {name: value for name in before if (value := getattr(subject, name)) != before[name]}
    if after:
        record(
            user, action, subject, before={name: before[name] for name in after}, after=after, reason=reason
        )
