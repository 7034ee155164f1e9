"""Finding a specimen, its story, and correcting or rejecting it."""

from typing import Any

from django.contrib import messages
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from labpool.accounts.models import Role
from labpool.lab.chain.holds import HoldKind
from labpool.lab.models import Specimen
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services.common.plates import wells_of
from labpool.lab.services.deciding import holding
from labpool.lab.services.intake import specimens
from labpool.lab.services.reporting import documents, story
from labpool.web.common.pagination import newest_first
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.plate_picture import plate_picture
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import posted
from labpool.web.intake.forms import CorrectionForm, RejectionForm, SpecimenFilterForm

MOST_MATCHES = 1000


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
    form = SpecimenFilterForm(request.GET)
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
        "supervisors_hold": holding.standing_hold(specimen),
        "is_held": specimen.outcomes.exclude(hold=None).exclude(hold=HoldKind.SUPERVISOR).exists(),
        "can_hold": holding.can_hold(specimen),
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
