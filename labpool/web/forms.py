"""How forms are drawn, and the fields that several pages share."""

from typing import Any

from django import forms
from django.forms.renderers import TemplatesSetting

from labpool.accounts.validation import MAX_REASON_LENGTH


class Renderer(TemplatesSetting):
    form_template_name = "parts/form.html"
    field_template_name = "parts/field.html"


class PercentField(forms.FloatField):
    """Typed as a percentage, with or without the sign or a decimal comma; the value is a share of 1."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "class": "short"})

    def prepare_value(self, value: Any) -> Any:
        return f"{value * 100:.6g}" if isinstance(value, float) else value

    def to_python(self, value: Any) -> Any:
        number = super().to_python(str(value or "").replace(",", ".").strip().removesuffix("%").strip())
        if number is not None and not 0 <= number <= 100:
            raise forms.ValidationError("Give a percentage from 0 to 100.")
        return None if number is None else round(number / 100, 12)


class ReasonField(forms.CharField):
    def __init__(self, **options: Any) -> None:
        super().__init__(
            **{"max_length": MAX_REASON_LENGTH, "help_text": "It goes on the record.", **options}
        )


def scan_input(**attributes: str | bool) -> forms.TextInput:
    fixed = {"class": "code", "autocomplete": "off", "autocapitalize": "off", "spellcheck": "false"}
    return forms.TextInput(attrs={**fixed, **attributes})
