"""Whether the values given for an assay are of the right kinds, before anything is worked out from them."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import JSONField

from labpool.lab.models import Assay
from labpool.refusals import Problem, Refusal
from labpool.wording import listed

FIELDS = {field.name: field for field in Assay._meta.fields if field.editable and not field.primary_key}
Check = Callable[[Any], bool]


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e9 and math.isfinite(value)


def _list_of(check: Check) -> Check:
    return lambda value: isinstance(value, list | tuple) and all(map(check, value))


_ANALYTE_PARTS: dict[str, tuple[Check, str]] = {
    "name": (_is_text, "text"),
    "targets": (_list_of(_is_text), "a list of names"),
    "min_targets": (lambda value: type(value) is int, "a whole number"),
    "ct_cutoff": (_is_number, "a number"),
    "pool_ct_cutoff": (_is_number, "a number"),
}
_COLLECTIONS: dict[str, tuple[Check, str]] = {
    "methods": (_list_of(_is_text), "a list of methods"),
    "positive_control_wells": (_list_of(_is_text), "a list of wells"),
    "negative_control_wells": (_list_of(_is_text), "a list of wells"),
    "ct_values": (_list_of(_is_number), "a list of numbers"),
    "analytes": (_list_of(lambda item: isinstance(item, Mapping)), "a list of analytes"),
    "robot_settings": (lambda value: isinstance(value, dict), "settings by name"),
}


def clean_values(values: Mapping[str, Any]) -> dict[str, Any]:
    cleaned, problems = {}, []
    for name, value in values.items():
        try:
            cleaned[name] = _clean(name, value)
        except ValidationError as error:
            problems += [Problem(message, name) for message in error.messages]
    if problems:
        raise Refusal(*problems)
    return cleaned


def _clean(name: str, value: Any) -> Any:
    field = FIELDS.get(name)
    if field is None:
        raise ValidationError(f"An assay has no setting {name}.")
    if isinstance(field, JSONField):
        check, kind = _COLLECTIONS[name]
        if not check(value):
            raise ValidationError(f"Give {kind}.")
        if name == "analytes" and (faults := [fault for item in value for fault in _analyte_faults(item)]):
            raise ValidationError(faults)
        return list(value) if isinstance(value, tuple) else value
    if value is None and not field.null and name != "aliquot_volume":  # which has a usual value
        raise ValidationError("Give a value.")
    try:
        return field.to_python(value)
    except OverflowError:
        raise ValidationError("This number is too large.") from None


def _analyte_faults(analyte: Mapping[str, Any]) -> Iterator[str]:
    for part, value in analyte.items():
        if part not in _ANALYTE_PARTS:  # a misspelt cut-off must not quietly become 40
            yield f"An analyte has no {part}. It has {listed(_ANALYTE_PARTS)}."
        elif value is not None and not _ANALYTE_PARTS[part][0](value):
            yield f"An analyte's {part} must be {_ANALYTE_PARTS[part][1]}."
