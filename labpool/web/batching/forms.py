from collections import Counter
from typing import Any

from django import forms
from django.db.models import Count

from labpool.lab.models import Assay, Batch
from labpool.lab.services.batching import choosing, plates
from labpool.lab.services.common.request_keys import MAX_REQUEST_KEY
from labpool.lab.services.planning.designs import designs_of
from labpool.lab.services.planning.overview import cohort_prevalences
from labpool.pooling.design import Method, SpecialMethod
from labpool.pooling.planning import MAX_SPECIMENS
from labpool.web.common.forms import PercentField, SharedPlateField

DESIGN_PREFIX = "design:"  # before its name, where a design is offered among the methods
MOST_COHORT_FIELDS = 60
NO_TYPE = "\N{NO-BREAK SPACE}"  # an empty value would be no choice, and no name is only a space


class BatchFilterForm(forms.Form):
    assay = forms.ModelChoiceField(Assay.objects.defer("ct_values"), required=False, empty_label="Any")
    step = forms.ChoiceField(choices=[("", "Any"), *Batch.Step.choices], required=False)


class _MakingForm(forms.Form):
    request_key = forms.CharField(required=False, max_length=MAX_REQUEST_KEY, widget=forms.HiddenInput)

    def __init__(self, data: Any, assay: Assay) -> None:
        super().__init__(data)
        self.fields["plate"] = SharedPlateField(plates.plates_with_room(assay, assay.rules))
        self.types = choosing.waiting_types(assay)


class NewBatchForm(_MakingForm):
    limit = forms.IntegerField(
        label="At most",
        required=False,
        min_value=1,
        max_value=MAX_SPECIMENS,
        help_text="Urgent first, then oldest.",
    )
    prevalence = PercentField(label="Prevalence (%)", required=False, help_text="Empty uses the estimate.")

    def __init__(self, data: Any, assay: Assay) -> None:
        super().__init__(data, assay)
        waiting = assay.specimens.waiting().values_list("cohort").annotate(Count("id")).order_by("cohort")
        self.waiting = sum(count for _, count in waiting)
        self.has_several_cohorts = len(waiting) > 1
        self.cohorts = [(name, f"{name} ({count:,})") for name, count in waiting if name]
        self.fields["cohort"] = forms.ChoiceField(
            choices=[("", f"All ({self.waiting:,})"), *self.cohorts], required=False
        )
        self.fields["specimen_type"] = forms.TypedChoiceField(
            choices=[(name or NO_TYPE, f"{name or 'Not stated'} ({n:,})") for name, n in self.types.items()],
            coerce=lambda name: "" if name == NO_TYPE else name,
            empty_value=None,
            required=False,
            help_text="A pool never mixes types.",
        )
        self.designs = list(designs_of(assay))
        methods = [*Method, SpecialMethod.ARRAY, *(DESIGN_PREFIX + design.name for design in self.designs)]
        self.fields["method"] = forms.ChoiceField(
            choices=[(str(name), name) for name in methods], required=False, widget=forms.HiddenInput
        )


class QueueForm(_MakingForm):
    """A prevalence for each of the largest waiting cohorts."""

    def __init__(self, data: Any, assay: Assay) -> None:
        super().__init__(data, assay)
        waiting = Counter(item.cohort for item in choosing.choose_specimens(assay) if not item.urgent)
        sizes = dict(waiting.most_common(MOST_COHORT_FIELDS))
        estimates = cohort_prevalences(assay, list(sizes))
        # Named after the cohort, not numbered: another cohort may arrive while the page is open.
        self.cohorts = {f"cohort-{name.encode().hex()}": name for name in sizes}
        for field, name in self.cohorts.items():
            self.fields[field] = PercentField(
                label=f"{name or 'No cohort'} ({sizes[name]:,})",
                required=False,
                help_text=f"Empty uses {estimates[name].value:.1%}. {estimates[name].basis}.",
            )

    @property
    def planned_type(self) -> str:
        return next(iter(self.types), "")

    @property
    def cohort_fields(self) -> list[forms.BoundField]:
        return [self[field] for field in self.cohorts]

    @property
    def prevalences(self) -> dict[str, float]:
        typed = {name: self.cleaned_data[field] for field, name in self.cohorts.items()}
        return {name: value for name, value in typed.items() if value is not None}
