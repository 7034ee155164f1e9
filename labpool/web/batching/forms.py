from typing import Any

from django import forms
from django.db.models import Count

from labpool.lab.models import Assay, Batch
from labpool.lab.services.batching import choosing, plates
from labpool.pooling.design import Method
from labpool.pooling.planning import MAX_SPECIMENS
from labpool.web.common.forms import PercentField, SharedPlateField

NO_TYPE = "\N{NO-BREAK SPACE}"  # an empty value would be no choice, and no name is only a space


class BatchFilterForm(forms.Form):
    assay = forms.ModelChoiceField(Assay.objects.defer("ct_values"), required=False, empty_label="Any")
    step = forms.ChoiceField(choices=[("", "Any"), *Batch.Step.choices], required=False)


class BatchForm(forms.Form):
    cohort = forms.ChoiceField(required=False)
    limit = forms.IntegerField(
        label="At most",
        required=False,
        min_value=1,
        max_value=MAX_SPECIMENS,
        help_text="Urgent first, then oldest.",
    )
    prevalence = PercentField(label="Prevalence (%)", required=False, help_text="Empty uses the estimate.")
    method = forms.ChoiceField(
        choices=[(method.value, method.value) for method in Method], required=False, widget=forms.HiddenInput
    )
    plate = SharedPlateField()
    request_key = forms.CharField(required=False, max_length=64, widget=forms.HiddenInput)

    def __init__(self, data: Any, assay: Assay) -> None:
        super().__init__(data)
        waiting = assay.specimens.waiting().values_list("cohort").annotate(Count("id")).order_by("cohort")
        self.waiting = sum(count for _, count in waiting)
        self.cohorts = [(name, f"{name} ({count:,})") for name, count in waiting if name]
        self.fields["cohort"] = forms.ChoiceField(
            choices=[("", f"All ({self.waiting:,})"), *self.cohorts], required=False
        )
        self.types = choosing.waiting_types(assay)
        self.fields["specimen_type"] = forms.TypedChoiceField(
            choices=[(name or NO_TYPE, f"{name or 'Not stated'} ({n:,})") for name, n in self.types.items()],
            coerce=lambda name: "" if name == NO_TYPE else name,
            empty_value=None,
            required=False,
            help_text="A pool never mixes types.",
        )
        self.fields["plate"] = SharedPlateField(plates.plates_with_room(assay, assay.rules))
