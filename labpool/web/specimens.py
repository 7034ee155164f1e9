"""Finding a specimen, its story, and correcting or rejecting it."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import path
from django.views.decorators.http import require_safe

from labpool.accounts.models import Role
from labpool.lab.models import Assay, Specimen
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services.common.plates import wells_of
from labpool.lab.services.intake import specimens
from labpool.lab.services.reporting import documents, story
from labpool.web.forms import ReasonField, ReasonForm, scan_input
from labpool.web.plate_picture import plate_picture
from labpool.web.support import needs, newest_first, posted, refusals_on, user_of

MOST_MATCHES = 1000


class FilterForm(forms.Form):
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


def _matching(text: str) -> QuerySet[Specimen]:
    """Any specimen by its reference or its barcode's start; an unfinished one by any part, or its rack."""
    searches = [
        Specimen.objects.with_barcode(text),
        Specimen.objects.filter(reference=text),
        Specimen.objects.filter(search_key__startswith=search_key(text) or text),
        Specimen.objects.unfinished().filter(
            Q(barcode_key__contains=barcode_key(text)) | Q(rack__iexact=text)
        ),
    ]
    ids = {pk for search in searches for pk in search.values_list("id", flat=True)[:MOST_MATCHES]}
    return Specimen.objects.filter(pk__in=ids)


@require_safe
def specimen_list(request: HttpRequest) -> HttpResponse:
    form = FilterForm(request.GET)
    given = form.cleaned_data if form.is_valid() else {}
    found = _matching(given["q"]) if given.get("q") else Specimen.objects.all()
    found = found.filter(**{name: given[name] for name in ("assay", "status") if given.get(name)})
    page = newest_first(request, found.prefetch_related("assay", "outcomes"))
    return render(
        request, "specimens/list.html", {"form": form, "page": page, "filtered": any(given.values())}
    )


@require_safe
def specimen_page(request: HttpRequest, pk: int) -> HttpResponse:
    specimen = get_object_or_404(Specimen.objects.select_related("assay", "batch", "registered_by"), pk=pk)
    wells = list(wells_of(specimen))
    context: dict[str, Any] = {
        "specimen": specimen,
        "results": documents.result_rows(specimen.outcomes.all()),
        "several": specimen.batch and specimen.batch.rules.has_several_analytes,
        "wells": story.with_calls(wells),
        "extra": list(specimen.extra.items()),
        "events": story.events(specimen),
        "namesakes": Specimen.objects.with_barcode(specimen.barcode)
        .exclude(pk=pk)
        .select_related("assay")[:20],
    }
    if wells:
        plate = wells[0].plate
        context["picture"] = plate_picture(
            plate, plate.wells.all(), lit={w.position for w in wells if w.plate == plate}
        )
    return render(request, "specimens/specimen.html", context)


@needs(Role.TECHNICIAN, "correct a specimen")
def correct(request: HttpRequest, pk: int) -> HttpResponse:
    specimen = get_object_or_404(Specimen, pk=pk)
    form = CorrectionForm(posted(request), specimen)
    if form.is_valid():
        with refusals_on(form):
            specimens.correct_specimen(user=user_of(request), specimen=specimen, **form.changes())
            messages.success(request, "The specimen is saved.")
            return redirect(specimen)
    context = {
        "title": f"Correct {specimen}",
        "form": form,
        "submit": "Save",
        "back": specimen.get_absolute_url(),
    }
    return render(request, "form_page.html", context)


@needs(Role.TECHNICIAN, "reject a specimen")
def reject(request: HttpRequest, pk: int) -> HttpResponse:
    specimen = get_object_or_404(Specimen, pk=pk)
    form = RejectionForm(posted(request))
    if not specimen.memberships.filter(pool__batch=specimen.batch_id or 0).exists():
        del form.fields["pooled"]
    if form.is_valid():
        with refusals_on(form):
            specimens.reject_specimen(user=user_of(request), specimen=specimen, **form.cleaned_data)
            messages.success(request, f"{specimen} is {'closed' if specimen.batch_id else 'rejected'}.")
            return redirect(specimen)
    context = {"form": form, "danger": True, "back": specimen.get_absolute_url()}
    if specimen.batch_id:
        lead = "For a spilt, empty or lost tube. If it needs a retest, it is reported as “collect again”."
        context |= {"title": f"Close {specimen}", "lead": lead, "submit": "Close the specimen"}
    else:
        lead = "It will not be tested. This cannot be undone, but its barcode can be registered again."
        context |= {"title": f"Reject {specimen}", "lead": lead, "submit": "Reject the specimen"}
    return render(request, "form_page.html", context)


urlpatterns = [
    path("specimens/", specimen_list, name="specimens"),
    path("specimens/<int:pk>/", specimen_page, name="specimen"),
    path("specimens/<int:pk>/correct/", correct, name="correct_specimen"),
    path("specimens/<int:pk>/reject/", reject, name="reject_specimen"),
]
