from collections.abc import Sequence
from typing import Any

from django import forms
from django.db.models import QuerySet

from labpool.lab.models import Assay, Specimen
from labpool.wording import listed


def assay_field(
    label: str, *, required: bool = True, empty: str = "Choose"
) -> "forms.ModelChoiceField[Assay]":
    in_use = Assay.objects.filter(is_active=True).defer("ct_values")
    return forms.ModelChoiceField(in_use, label=label, required=required, empty_label=empty)


def whole_tube_field(others: Sequence[Specimen]) -> forms.TypedChoiceField:
    assays = Assay.objects.filter(pk__in={other.assay_id for other in others})
    return forms.TypedChoiceField(
        label=f"What about {listed(assays)}, on the same {'tubes' if others[1:] else 'tube'}?",
        choices=[("yes", "The tube is lost to every assay"), ("no", "Go on with the other assays")],
        coerce=lambda answer: answer == "yes",
        initial="yes",
        widget=forms.RadioSelect,
    )


class AssayForm(forms.Form):
    assay = assay_field("Assay")

    def __init__(self, data: Any, *, choices: QuerySet[Assay] | None = None) -> None:
        super().__init__(data)
        if choices is not None:
            self.fields["assay"] = forms.ModelChoiceField(choices, empty_label=None)


class CohortForm(forms.Form):
    cohort = forms.CharField(
        required=False, max_length=100, help_text="Empty takes them out of their cohorts."
    )


class UrgencyForm(forms.Form):
    urgent = forms.TypedChoiceField(
        label="They are",
        choices=[("yes", "Urgent: tested alone, on the first plate"), ("no", "Routine")],
        coerce=lambda answer: answer == "yes",
        initial="yes",
        widget=forms.RadioSelect,
    )


class UndoForm(forms.Form):
    move_to = assay_field("They were meant for", required=False, empty="No assay: take them back")
