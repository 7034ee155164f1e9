"""How forms are drawn, and the fields that several pages share."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from django import forms
from django.forms.renderers import TemplatesSetting

from labpool.accounts.validation import MAX_REASON_LENGTH
from labpool.lab.models import Plate
from labpool.pooling.design import AnyMethod, Method, SpecialMethod
from labpool.wording import counted

METHOD_SUMMARIES: dict[AnyMethod, str] = {
    Method.INDIVIDUAL: "Each specimen has its own well",
    Method.SINGLE: "Each goes into one pool",
    Method.DOUBLE: "Each goes into an A pool and a B pool",
    Method.RANDOM: "Two random divisions, as in the paper",
    Method.PAIRED: "Each goes into its own pair of pools",
    Method.MULTI: "Each goes into three pools or more",
    SpecialMethod.ARRAY: "A rack's rows and columns, for a multichannel pipette",
    SpecialMethod.OWN: "The lab's own design",
}


class Renderer(TemplatesSetting):
    form_template_name = "parts/form.html"
    field_template_name = "parts/field.html"


class EditForm(forms.Form):
    """From a tab that was left open, it would undo what others have changed since."""

    def guard(self, shown: object) -> None:
        """Call it last, with what the form is filled in from."""
        self._shown = hashlib.sha256(json.dumps(shown, sort_keys=True, default=str).encode()).hexdigest()[:16]
        self.fields["shown"] = forms.CharField(required=False, initial=self._shown, widget=forms.HiddenInput)

    def clean(self) -> None:
        if (shown := self.cleaned_data.pop("shown", "")) and shown != self._shown:
            raise forms.ValidationError(
                "This was changed after you opened the page, so nothing was saved. "
                "Open it afresh, and make your change again."
            )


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


class ReasonForm(forms.Form):
    reason = ReasonField(widget=forms.TextInput({"autofocus": True}))


def scan_input(**attributes: str | bool) -> forms.TextInput:
    fixed = {"class": "code", "autocomplete": "off", "autocapitalize": "off", "spellcheck": "false"}
    return forms.TextInput(attrs={**fixed, **attributes})


class SharedPlateField(forms.CharField):
    """A new plate, or the free wells of one that has not been run. The service checks the choice."""

    def __init__(self, with_room: Sequence[tuple[Plate, int]] = ()) -> None:
        self.has_choice = bool(with_room)
        choices = [
            (plate.barcode, f"{plate.names}, in its {counted(free, f'free {plate.well_noun}')}")
            for plate, free in with_room
        ]
        widget = forms.Select(choices=[("", "A new plate"), *choices])
        super().__init__(label="Lay out on", required=False, max_length=64, widget=widget)
