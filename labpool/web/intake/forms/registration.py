from collections.abc import Sequence
from typing import Any

from django import forms

from labpool.formats.records import SpecimenRow
from labpool.lab.models import Assay
from labpool.refusals import Refusal
from labpool.web.common.forms import scan_input
from labpool.web.intake.forms.subjects import OriginForm, subject_in


class ScanForm(OriginForm):
    rack = forms.CharField(required=False, widget=scan_input(maxlength="64"))
    position = forms.CharField(label="Next position", required=False, widget=scan_input(maxlength="4"))
    cohort = forms.CharField(required=False, widget=forms.TextInput({"list": "cohorts", "maxlength": 100}))
    reference = forms.CharField(required=False, widget=scan_input(maxlength="100"))
    urgent = forms.BooleanField(label="Urgent: test it alone, on the first plate", required=False)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for field in self.fields.values():  # some stand beside the form, to keep the log of scans in view
            field.widget.attrs["form"] = "scan"

    def row(self, barcode: str) -> SpecimenRow:
        names = ("rack", "position", "cohort", "reference", "urgent", "submitter", "specimen_type")
        values = {name: self.cleaned_data[name] for name in names}
        return SpecimenRow(barcode, subject=subject_in(self.cleaned_data), **values)


class AlsoForm(forms.Form):
    """The further assays that the same tubes are for."""

    also = forms.MultipleChoiceField(required=False)

    def __init__(self, data: Any, assay: Assay, assays: Sequence[Assay], *, of_a_file: bool = False) -> None:
        super().__init__(data)
        self.others = [other for other in assays if other != assay]
        self.fields["also"] = forms.MultipleChoiceField(
            label="These tubes are also for" if of_a_file else "Each scanned tube is also for",
            choices=[(other.pk, other.name) for other in self.others],
            required=False,
            widget=forms.CheckboxSelectMultiple({"data-submit": True} if of_a_file else {"form": "scan"}),
        )

    def chosen(self) -> list[Assay]:
        if self.is_bound and not self.is_valid():
            raise Refusal("One of the assays is no longer in use. Reload the page.")
        return [
            other for other in self.others if self.is_bound and str(other.pk) in self.cleaned_data["also"]
        ]


class PasteForm(forms.Form):
    text = forms.CharField(
        label="Or paste a list",
        strip=False,
        help_text="A barcode a line, or columns copied from a spreadsheet.",
        widget=forms.Textarea({"rows": 5, "class": "code", "spellcheck": "false"}),
    )
