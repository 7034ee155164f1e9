from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from django import forms
from django.db.models import Q, QuerySet

from labpool.formats.records import SubjectDetails
from labpool.lab.models import Assay, Manifest, Placement, Rack, Specimen
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.models.tube import name_key
from labpool.lab.services.intake import corrections
from labpool.lab.services.intake.rack_contents import find_rack
from labpool.lab.services.intake.subjects import DETAILS
from labpool.web.common.forms import EditForm, ReasonField, ReasonForm, scan_input
from labpool.web.intake.forms.subjects import OriginForm, subject_in

MOST_MATCHES = 1000


def _searches(text: str) -> list[Iterable[int]]:
    """Any specimen by its reference, its subject or its barcode's start; an unfinished one by any part, or
    by its rack or cohort."""
    in_rack = Q(rack__iexact=text) if find_rack(text) else Q(rack=text)  # ignoring case is the slower
    searches = [
        Specimen.objects.with_barcode(text),
        Specimen.objects.filter(reference=text),
        Specimen.objects.filter(tube__subject__key=name_key(text)),
        Specimen.objects.filter(search_key__startswith=search_key(text) or text),
        Specimen.objects.in_status(*Specimen.UNFINISHED).filter(
            Q(barcode_key__contains=barcode_key(text)) | in_rack | Q(cohort=text)
        ),
    ]
    return [search.values_list("id", flat=True)[:MOST_MATCHES] for search in searches]


class SpecimenFilterForm(forms.Form):
    q = forms.CharField(
        label="Barcode, reference or rack", required=False, max_length=100, widget=scan_input()
    )
    assay = forms.ModelChoiceField(Assay.objects.defer("ct_values"), required=False, empty_label="Any")
    status = forms.ChoiceField(choices=[("", "Any"), *Specimen.Status.choices], required=False)
    manifest = forms.ModelChoiceField(Manifest.objects.all(), required=False, widget=forms.HiddenInput)
    rack = forms.ModelChoiceField(Rack.objects.all(), required=False, widget=forms.HiddenInput)

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in self.cleaned_data.items() if value} if self.is_valid() else {}

    def found(self) -> QuerySet[Specimen]:
        given, found = self.given(), Specimen.objects.all()
        if text := given.pop("q", ""):
            found = found.filter(pk__in={pk for search in _searches(text) for pk in search})
        if rack := given.pop("rack", None):
            # Fetched first, or PostgreSQL would walk all specimens from the newest to fill a page.
            standing = Placement.objects.current().filter(rack=rack)
            found = found.filter(pk__in=list(standing.values_list("tube__specimens", flat=True)))
        if given.get("status") in Specimen.UNFINISHED:
            found = found.in_status(given.pop("status"))
        return found.filter(**given)


class CorrectionForm(EditForm, OriginForm):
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
    reason = ReasonField(
        required=False,
        help_text="Needed for a new barcode, or a released specimen's new subject or reference.",
    )

    def __init__(self, data: Any, specimen: Specimen) -> None:
        initial = {name: getattr(specimen, name) for name in corrections.CORRECTABLE if name != "subject"}
        initial |= asdict(specimen.subject.details if specimen.subject else SubjectDetails())
        super().__init__(data, initial=initial)
        for name in initial:
            self.fields[name].show_hidden_initial = True
        if specimen.batch_id:
            del self.fields["urgent"]
        self.guard([initial[name] for name in ("barcode", *DETAILS)])

    def changes(self) -> dict[str, Any]:
        """Only what was typed over: the rack may have been scanned again since the page was opened."""
        names, place = set(self.changed_data) - {"shown"}, {"rack", "position"}
        values = {name: self.cleaned_data[name] for name in (names | place if names & place else names)}
        if names.intersection(DETAILS):
            values["subject"] = subject_in(self.cleaned_data)
        return {name: value for name, value in values.items() if name not in DETAILS}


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
