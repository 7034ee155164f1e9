"""The forms of validation studies, and of tracing a lot."""

import re
from collections.abc import Sequence
from typing import Any

from django import forms

from labpool.accounts.validation import MAX_REASON_LENGTH
from labpool.formats.results.values import parse_ct
from labpool.lab.models import Assay
from labpool.lab.services.common.supplies import LONGEST_NAME
from labpool.lab.services.quality import study_layout
from labpool.lab.services.quality.study_layout import Positive
from labpool.lab.stats.agreement import SizeResult
from labpool.web.common.forms import ReasonField, scan_input
from labpool.web.common.requests import whole_number


class StudyForm(forms.Form):
    analyte = forms.ChoiceField()
    description = forms.CharField(
        required=False,
        max_length=MAX_REASON_LENGTH,
        help_text="Optional, for the report: the type of specimen, the extraction, the kit.",
    )

    def __init__(self, assay: Assay, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if assay.rules.has_several_analytes:
            self.fields["analyte"] = forms.ChoiceField(choices=[(n, n) for n in assay.rules.analyte_names])
        else:
            del self.fields["analyte"]


class TableForm(StudyForm):
    file = forms.FileField(
        allow_empty_file=True,
        help_text="CSV or Excel, with the columns specimen, pool_size, individual_ct and pooled_ct. "
        "No signal is Undetermined. An all-negative pool has negative as its individual_ct.",
    )
    field_order = ["file"]


class NewStudyForm(StudyForm):
    pool_sizes = forms.CharField(label="Pool sizes to try", max_length=100, help_text="Such as 4, 8, 16.")
    negative_pools = forms.IntegerField(
        label="All-negative pools of each size", initial=study_layout.USUAL_NEGATIVE_POOLS
    )
    positives = forms.CharField(
        label="Known positives",
        required=False,
        strip=False,
        max_length=50_000,
        widget=forms.Textarea({"rows": 8, "class": "code", "spellcheck": "false"}),
        help_text="A barcode on each line. After a comma, add its Ct if labpool has no record of one.",
    )

    def clean_pool_sizes(self) -> list[int]:
        sizes = [whole_number(word) for word in re.findall(r"[^\s,;]+", self.cleaned_data["pool_sizes"])]
        if None in sizes:
            raise forms.ValidationError("Give whole numbers, with commas between them.")
        return [size or 0 for size in sizes]

    def clean_positives(self) -> list[Positive]:
        positives, faults = [], []
        for row, line in enumerate(self.cleaned_data["positives"].splitlines(), 1):
            barcode, _, ct = (part.strip() for part in re.sub(r"[\t;]", ",", line, count=1).partition(","))
            if ct and parse_ct(ct) is None:
                faults.append(f"Row {row}: “{ct}” is not a Ct.")
            elif line.strip():
                positives.append(Positive(barcode, parse_ct(ct), row=row))
        if faults:
            raise forms.ValidationError(faults)
        return positives


class ApprovalForm(forms.Form):
    pool_size = forms.TypedChoiceField(coerce=int)
    note = ReasonField(required=False, help_text="Needed for a size that the study does not support.")

    def __init__(self, results: Sequence[SizeResult], *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        sizes = [(item.pool_size, f"{item.pool_size}: {item.verdict.words.lower()}") for item in results]
        self.fields["pool_size"] = forms.TypedChoiceField(
            label="Largest pool to allow", coerce=int, choices=[("", "Choose…"), *sizes]
        )


class TraceForm(forms.Form):
    lot = forms.CharField(required=False, max_length=LONGEST_NAME, widget=scan_input(autofocus=True))
    instrument = forms.CharField(required=False, max_length=LONGEST_NAME, widget=scan_input())
    since = forms.DateField(label="First day", required=False, widget=forms.DateInput({"type": "date"}))
    until = forms.DateField(label="Last day", required=False, widget=forms.DateInput({"type": "date"}))


class HoldForm(forms.Form):
    reason = ReasonField()
