from typing import Any

from django import forms

from labpool.lab.models.design import MAX_DESIGN_NAME
from labpool.pooling.design import Retesting
from labpool.pooling.planning import MAX_SPECIMENS
from labpool.web.common.forms import PercentField


def count_field(label: str, **options: Any) -> forms.IntegerField:
    wrong = f"Give a whole number from 1 to {MAX_SPECIMENS:,}."
    errors = dict.fromkeys(["invalid", "min_value", "max_value", "required"], wrong)
    return forms.IntegerField(
        label=label, min_value=1, max_value=MAX_SPECIMENS, error_messages=errors, **options
    )


class WhatIfForm(forms.Form):
    """The batch that a page reckons with."""

    prevalence = PercentField(
        label="Prevalence (%)",
        error_messages=dict.fromkeys(["invalid", "required"], "Give a percentage, such as 1.5."),
    )
    specimens = count_field("Batch size")


class PlannerForm(WhatIfForm):
    max_pool_size = count_field("Largest pool", required=False, help_text="Empty for no limit.")
    aliquots = count_field("Aliquots to spare", required=False, help_text="One is kept for the retest.")
    retesting = forms.ChoiceField(
        label="Retests",
        choices=[(Retesting.ALONE.value, "Each alone"), (Retesting.SPLIT.value, "In sub-pools")],
        error_messages=dict.fromkeys(["invalid_choice", "required"], "Choose from the list."),
    )


def _at_least_half(share: float) -> None:
    if share < 0.5:
        raise forms.ValidationError("Give a percentage from 50 to 100, such as 95.")


def _more_than_one_percent(share: float) -> None:
    if share <= 0.01:  # 0.9, meant as 90%, would allow every pool size
        raise forms.ValidationError("Give a percentage such as 90, or leave it empty.")


class LeastForm(forms.Form):
    least_sensitivity = PercentField(
        label="Least acceptable sensitivity (%)",
        required=False,
        validators=[_more_than_one_percent],
        help_text="The share of positives that a pool must still show despite dilution. Empty for no limit.",
    )


class AccuracyForm(LeastForm):
    sensitivity = PercentField(label="Sensitivity of one test (%)", validators=[_at_least_half])
    specificity = PercentField(label="Specificity of one test (%)", validators=[_at_least_half])


class CtListForm(forms.Form):
    file = forms.FileField(
        label="A list of Ct values",
        help_text="Text or a spreadsheet: one Ct on each line, or a column headed Ct. Use positives that "
        "were tested alone. Those found through pools lack the weak ones.",
    )


class DesignForm(forms.Form):
    name = forms.CharField(max_length=MAX_DESIGN_NAME)
    file = forms.FileField(
        label="Its pools",
        help_text='Text or a spreadsheet: the columns "pool" and "specimen", both numbered from 1, or a '
        "matrix of 0 and 1 with a row for each pool.",
    )
