"""Checks that every service applies, so that SQLite and PostgreSQL accept the same things."""

import math
import re
from collections.abc import Iterator

from django.core.exceptions import NON_FIELD_ERRORS, ValidationError
from django.db.models import Model

from labpool.refusals import Problem, Refusal

MAX_REASON_LENGTH = 1000
# Control characters other than tabs and line ends, and the halves of a surrogate pair.
_UNSTORABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]")


def is_storable(value: object) -> bool:
    if isinstance(value, str):
        return not _UNSTORABLE.search(value)
    if isinstance(value, dict):
        return all(map(is_storable, value)) and all(map(is_storable, value.values()))
    if isinstance(value, list | tuple):
        return all(map(is_storable, value))
    return not isinstance(value, float) or math.isfinite(value)


def printable(text: str, stand_in: str = "\ufffd") -> str:
    """For what another system said, which must be kept rather than refused."""
    return "".join(letter if letter.isprintable() else stand_in for letter in text)


def clean_reason(text: str, *, field: str = "reason", required: bool = True) -> str:
    text = text.strip()
    if required and not text:
        raise Refusal(f"Give a {field}: it goes on the record.", field=field)
    if len(text) > MAX_REASON_LENGTH or not is_storable(text):
        raise Refusal(
            f"The {field} must be plain text of at most {MAX_REASON_LENGTH} characters.", field=field
        )
    return text


def model_problems(instance: Model, exclude: tuple[str, ...] = ()) -> Iterator[Problem]:
    unstorable = [f.name for f in instance._meta.fields if not is_storable(getattr(instance, f.attname))]
    for name in unstorable:
        yield Problem("This holds a control character, or a number that is not finite.", name)
    try:
        instance.full_clean(exclude=[*exclude, *unstorable])
    except ValidationError as error:
        for name, messages in error.message_dict.items():
            yield from (Problem(message, "" if name == NON_FIELD_ERRORS else name) for message in messages)


def validate(instance: Model, exclude: tuple[str, ...] = ()) -> None:
    if problems := list(model_problems(instance, exclude)):
        raise Refusal(*problems)
