from collections.abc import Mapping
from typing import Any

from django import forms

from labpool.formats.records import Sex, SubjectDetails
from labpool.lab.models import SpecimenType, Submitter
from labpool.lab.models.fields import choices_of
from labpool.lab.services.intake.subjects import DETAILS

MOST_SUGGESTED = 500


def _text(label: str, suggestions: str = "") -> forms.CharField:
    attributes = {"autocomplete": "off"} | ({"list": suggestions} if suggestions else {})
    return forms.CharField(label=label, required=False, max_length=100, widget=forms.TextInput(attributes))


class OriginForm(forms.Form):
    """Whom a tube came from, who sent it, and what is in it."""

    identifier = _text("Subject's identifier")
    family_name = _text("Family name")
    given_name = _text("Given name")
    birth_date = forms.DateField(required=False, widget=forms.DateInput({"type": "date"}, format="%Y-%m-%d"))
    sex = forms.ChoiceField(choices=[("", "Not stated"), *choices_of(Sex)], required=False)
    submitter = _text("Submitter", "submitters")
    specimen_type = _text("Specimen type", "specimen-types")

    def suggestions(self) -> dict[str, Any]:
        models = {"submitters": Submitter.objects, "specimen-types": SpecimenType.objects}
        return {name: rows.values_list("name", flat=True)[:MOST_SUGGESTED] for name, rows in models.items()}


def subject_in(values: Mapping[str, Any]) -> SubjectDetails:
    return SubjectDetails(**{name: values[name] for name in DETAILS})
