"""Whether the values given for an assay are of the right kinds, before anything is worked out from them."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import JSONField

from labpool.lab.models import Assay
from labpool.lab.models.assay import ASSAY_SETTINGS
from labpool.lab.models.assay_settings import Setting
from labpool.lab.rules import Analyte
from labpool.lab.services.setup.control_settings import MAX_CT, is_range
from labpool.refusals import Problem, Refusal
from labpool.wording import listed

FIELDS = {field.name: field for field in Assay._meta.fields if field.name in ASSAY_SETTINGS}
Check = Callable[[Any], bool]


def _is_text(value: object) -> bool:
    return isinstance(value, str)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e9 and math.isfinite(value)


def _list_of(check: Check) -> Check:
    return lambda value: isinstance(value, list | tuple) and all(map(check, value))


_KINDS: dict[Any, tuple[Check, str]] = {
    str: (_is_text, "text"),
    tuple[str, ...]: (_list_of(_is_text), "a list of names"),
    int: (lambda value: type(value) is int, "a whole number"),
    float: (_is_number, "a number"),
}
_ANALYTE_PARTS = {part.name: _KINDS[part.type] for part in fields(Analyte)}
_ITEMS: dict[type, tuple[Check, str]] = {str: (_is_text, "names"), float: (_is_number, "numbers")}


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
    if name == "analytes":
        return _clean_analytes(value)
    if ASSAY_SETTINGS[name].lists_of:
        return _clean_lists(name, value)
    if isinstance(field, JSONField):
        return _clean_collection(ASSAY_SETTINGS[name], value)
    if value is None and not field.null and not ASSAY_SETTINGS[name].has_usual_value:
        raise ValidationError("Give a value.")
    try:
        return field.to_python(value)
    except OverflowError:
        raise ValidationError("This number is too large.") from None


def _clean_collection(setting: Setting, value: Any) -> Any:
    if setting.list_of is None:
        if not isinstance(value, dict):
            raise ValidationError("Give settings by name.")
        return value
    check, items = _ITEMS[setting.list_of]
    if not _list_of(check)(value):
        raise ValidationError(f"Give a list of {items}.")
    if setting.options and (unknown := [item for item in value if item not in setting.options]):
        raise ValidationError(f"{listed(unknown)} is not known. Choose from {listed(setting.options, 50)}.")
    return list(value)


def _clean_lists(name: str, value: Any) -> dict[str, list[Any]]:
    check, items = _ITEMS[ASSAY_SETTINGS[name].lists_of or str]
    if not isinstance(value, dict) or not all(_is_text(key) and _list_of(check)(value[key]) for key in value):
        raise ValidationError(f"Give a list of {items} for each name.")
    if name == "control_ranges" and (wrong := [key for key in value if not is_range(value[key])]):
        raise ValidationError(f"Give {listed(wrong)} a least Ct and then a greater one, from 0 to {MAX_CT}.")
    return {key: list(own) for key, own in value.items()}


def _clean_analytes(value: Any) -> list[Any]:
    if not _list_of(lambda item: isinstance(item, Mapping))(value):
        raise ValidationError("Give a list of analytes.")
    if faults := [fault for item in value for fault in _analyte_faults(item)]:
        raise ValidationError(faults)
    return list(value)


def _analyte_faults(analyte: Mapping[str, Any]) -> Iterator[str]:
    for part, value in analyte.items():
        if part not in _ANALYTE_PARTS:  # a misspelt cut-off must not quietly become 40
            yield f"An analyte has no {part}. It has {listed(_ANALYTE_PARTS)}."
        elif value is not None and not _ANALYTE_PARTS[part][0](value):
            yield f"An analyte's {part} must be {_ANALYTE_PARTS[part][1]}."
