"""The form field that follows from one of an assay's settings."""

import re
from typing import Any

from django import forms
from django.db import models
from django.utils.text import capfirst

from labpool.lab.models.assay_settings import Setting
from labpool.web.common.forms import PercentField

LONGEST_IN_A_MENU = 40  # characters; longer choices are radio buttons, so that they can be read whole


class NamesField(forms.CharField):
    """Names with commas between them."""

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value

    def clean(self, value: Any) -> list[Any]:
        return [name.strip() for name in super().clean(value).replace(";", ",").split(",") if name.strip()]


class NumbersField(NamesField):
    def clean(self, value: Any) -> list[Any]:
        return [forms.FloatField().clean(text) for text in super().clean(value)]


class ListsField(forms.CharField):
    """A line for each name: the name, a colon, and its list."""

    widget = forms.Textarea({"rows": 3})

    def __init__(self, kind: type, **options: Any) -> None:
        super().__init__(**options)
        self.kind = kind

    def prepare_value(self, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        shown = "{:g}".format if self.kind is float else str
        return "\n".join(f"{name}: {', '.join(map(shown, items))}" for name, items in value.items())

    def clean(self, value: Any) -> dict[str, list[Any]]:
        lists: dict[str, list[Any]] = {}
        for row, line in enumerate(super().clean(value).splitlines(), 1):
            name, _, items = line.rpartition(":") if self.kind is float else line.partition(":")
            if not line.strip():
                continue
            if not name.strip() or not items.strip() or name.strip() in lists:
                raise forms.ValidationError(f"Row {row}: give each name once, then a colon and its list.")
            try:
                lists[name.strip()] = self._items(items)
            except forms.ValidationError as error:
                raise forms.ValidationError(f"Row {row}: {error.messages[0].lower()}") from None
        return lists

    def _items(self, text: str) -> list[Any]:
        if self.kind is float:  # people also write a range as 24-30, or 24 to 30
            return NumbersField().clean(re.sub(r"(?<=[0-9])\s*(?:to|-|–)\s*", ",", text))
        return NamesField().clean(text)


class PairsField(NamesField):
    """Such as `N1 = FAM, N2 = VIC`."""

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(" = ".join, value.items())) if isinstance(value, dict) else value

    def clean(self, value: Any) -> Any:
        pairs = [[part.strip() for part in text.rsplit("=", 1)] for text in super().clean(value)]
        if any(len(pair) < 2 for pair in pairs) or len(dict(pairs)) < len(pairs):
            raise forms.ValidationError("Write each name once, then = and its value, with commas between.")
        return dict(pairs)


def field_for(model_field: "models.Field[Any, Any]", setting: Setting) -> forms.Field:
    label = setting.label or f"{capfirst(model_field.verbose_name)}{' (%)' if setting.is_share else ''}"
    optional = model_field.blank or setting.has_usual_value or isinstance(model_field, models.BooleanField)
    about: dict[str, Any] = {"label": label, "help_text": setting.help, "required": not optional}
    if setting.is_share:
        return PercentField(**about)
    if setting.lists_of:
        return ListsField(setting.lists_of, **about)
    if setting.list_of and setting.options:
        choices = list(setting.options.items())
        return forms.MultipleChoiceField(choices=choices, widget=forms.CheckboxSelectMultiple, **about)
    if setting.list_of:
        return NumbersField(**about) if setting.list_of is float else NamesField(**about)
    if isinstance(model_field, models.JSONField):
        return PairsField(**about)
    if setting.options:
        words = {"": "None"} if model_field.blank else {}
        words |= {value: str(text) for value, text in model_field.flatchoices} | dict(setting.options)
        about["choices"] = list(words.items())
        if max(map(len, words.values())) > LONGEST_IN_A_MENU:
            about["widget"] = forms.RadioSelect
    field = model_field.formfield(**about)
    assert field is not None
    return field
