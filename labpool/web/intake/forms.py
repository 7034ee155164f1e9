from typing import Any

from django import forms

from labpool.lab.models import Assay, Specimen
from labpool.lab.services.intake import specimens
from labpool.web.common.forms import ReasonField, ReasonForm, scan_input


class ScanForm(forms.Form):
    rack = forms.CharField(required=False, widget=scan_input(maxlength="64"))
    position = forms.CharField(label="Next position", required=False, widget=scan_input(maxlength="4"))
    cohort = forms.CharField(required=False, widget=forms.TextInput({"list": "cohorts", "maxlength": 100}))
    urgent = forms.BooleanField(label="Urgent: test it alone, on the first plate", required=False)


class PasteForm(forms.Form):
    text = forms.CharField(
        label="Or paste a list",
        strip=False,
        help_text="A barcode a line, or columns copied from a spreadsheet.",
        widget=forms.Textarea({"rows": 5, "class": "code", "spellcheck": "false"}),
    )


class SpecimenFilterForm(forms.Form):
    q = forms.CharField(
        label="Barcode, reference or rack", required=False, max_length=100, widget=scan_input()
    )
    assay = forms.ModelChoiceField(Assay.objects.defer("ct_values"), required=False, empty_label="Any")
    status = forms.ChoiceField(choices=[("", "Any"), *Specimen.Status.choices], required=False)


class CorrectionForm(forms.Form):
    barcode = forms.CharField(widget=scan_input())
    rack = forms.CharField(required=False, widget=scan_input())
    position = forms.CharField(required=False, widget=scan_input())
    cohort = forms.CharField(required=False)
    reference = forms.CharField(required=False, help_text="Your own system's number for it.")
    collected_at = forms.DateTimeField(
        label="Collected",
        required=False,
        widget=forms.DateTimeInput({"type": "datetime-local", "step": 1}, format="%Y-%m-%dT%H:%M:%S"),
    )
    urgent = forms.BooleanField(required=False)
    reason = ReasonField(required=False, help_text="Needed for a new barcode. It goes on the record.")

    def __init__(self, data: Any, specimen: Specimen) -> None:
        super().__init__(data, initial={name: getattr(specimen, name) for name in specimens.CORRECTABLE})
        for name in specimens.CORRECTABLE:
            self.fields[name].show_hidden_initial = True
        if specimen.batch_id:
            del self.fields["urgent"]

    def changes(self) -> dict[str, Any]:
        """Only what was typed over: the rack may have been scanned again since the page was opened."""
        names, place = set(self.changed_data), {"rack", "position"}
        return {name: self.cleaned_data[name] for name in (names | place if names & place else names)}


class RejectionForm(ReasonForm):
    pooled = forms.TypedChoiceField(
        label="Did it go into all its pools first?",
        choices=[
            ("yes", "Yes: a negative pool can still clear it"),
            ("no", "No, or not sure: collect it again"),
        ],
        coerce=lambda answer: answer == "yes",
        widget=forms.RadioSelect,
    )
