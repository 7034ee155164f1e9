"""The form field that follows from one of an assay's settings."""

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


def field_for(model_field: "models.Field[Any, Any]", setting: Setting) -> forms.Field:
    label = setting.label or f"{capfirst(model_field.verbose_name)}{' (%)' if setting.is_share else ''}"
    optional = model_field.blank or setting.has_usual_value or isinstance(model_field, models.BooleanField)
    about: dict[str, Any] = {"label": label, "help_text": setting.help, "required": not optional}
    if setting.is_share:
        return PercentField(**about)
    if setting.list_of and setting.options:
        choices = list(setting.options.items())
        return forms.MultipleChoiceField(choices=choices, widget=forms.CheckboxSelectMultiple, **about)
    if setting.list_of:
        return NumbersField(**about) if setting.list_of is float else NamesField(**about)
    if setting.options:
        words = {"": "None"} if model_field.blank else {}
        words |= {value: str(text) for value, text in model_field.flatchoices} | dict(setting.options)
        about["choices"] = list(words.items())
        if max(map(len, words.values())) > LONGEST_IN_A_MENU:
            about["widget"] = forms.RadioSelect
    field = model_field.formfield(**about)
    assert field is not None
    return field
