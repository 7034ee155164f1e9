"""Finding a specimen, its story, and correcting or rejecting it."""

from typing import Any

from django.contrib import messages
from django.db.models import QuerySet, prefetch_related_objects
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from labpool.accounts.models import Role
from labpool.formats.specimens.subject_columns import notes_of
from labpool.lab.chain.holds import HoldKind
from labpool.lab.features import Feature
from labpool.lab.models import Assay, LookBack, Specimen, SpecimenHold, Subject
from labpool.lab.models.tube import name_key
from labpool.lab.services.common import racks
from labpool.lab.services.common.plates import wells_of
from labpool.lab.services.common.prepared import Ids, Tuples, has_row, prepared
from labpool.lab.services.deciding import holding, look_back
from labpool.lab.services.intake import closing, corrections, further_assays, rack_contents
from labpool.lab.services.reporting import documents, story
from labpool.lab.services.reporting.stamp_story import Reactions
from labpool.lab.services.setup.features import Shown
from labpool.web.common.lookups import one_or_404
from labpool.web.common.pagination import newest_first
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.plate_picture import plate_sketch
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import posted
from labpool.web.intake.forms.changes import AssayForm, whole_tube_field
from labpool.web.intake.forms.specimens import CorrectionForm, RejectionForm, SpecimenFilterForm


@require_safe
def specimen_list(request: HttpRequest) -> HttpResponse:
    form = SpecimenFilterForm(request.GET)
    given, shown = form.given(), Shown()
    if shown[Feature.SUBJECTS]:
        form["q"].label = "Barcode, reference, subject or rack"
    is_open = given.get("status") in (Specimen.Status.WAITING, Specimen.Status.BATCHED)
    page = newest_first(request, form.found().prefetch_related("assay", "outcomes"), are_few=is_open)
    context = {"form": form, "page": page, "given": given, "choosing": shown[Feature.BULK_CHANGES]}
    if "q" in given:
        context["subjects"] = Subject.objects.filter(key=name_key(given["q"])).select_related("submitter")[
            :20
        ]
        context["named_rack"] = rack_contents.find_rack(given["q"])
    return render(request, "specimens/list.html", context)


@prepared
def _specimen(pk: int) -> QuerySet[Specimen]:
    related = ("assay", "batch", "registered_by", "manifest")
    return Specimen.objects.described().select_related(*related).defer("assay__ct_values").filter(pk=pk)


@prepared
def _alike(key: str, tube_id: int) -> QuerySet[Specimen]:
    """On its tube, or with nearly its barcode."""
    ids = Specimen.objects.values("id")
    either = ids.filter(search_key=key).union(ids.filter(tube=tube_id))
    return Specimen.objects.filter(pk__in=either).order_by("id")


@prepared
def _active_assays() -> Tuples:
    return Assay.objects.filter(is_active=True).values_list("id", flat=True)


@prepared
def _open_doubts(release_ids: Ids) -> Tuples:
    listed = LookBack.objects.filter(release__in=release_ids, settled_at=None)
    return listed.values_list("message", flat=True).distinct()


@require_safe
def specimen_page(request: HttpRequest, pk: int) -> HttpResponse:
    specimen = one_or_404(_specimen, pk)
    wells, outcomes = wells_of(specimen), documents.outcomes_of(pk)
    reactions, alike = Reactions(wells), _alike(specimen.search_key, specimen.tube_id or 0)
    on_tube = [item for item in alike if item.tube_id == specimen.tube_id]
    ordered = {item.assay_id for item in on_tube if item.status != Specimen.Status.REJECTED}
    siblings = [item for item in on_tube if item != specimen]
    namesakes = [item for item in alike if item not in on_tube and item.barcode_key == specimen.barcode_key]
    prefetch_related_objects([*siblings, *namesakes[:20]], "assay")
    context: dict[str, Any] = {
        "specimen": specimen,
        "results": documents.as_rows(outcomes),
        "several": specimen.batch and specimen.batch.rules.has_several_analytes,
        "wells": story.with_calls(wells, reactions),
        "supervisors_holds": holding.standing_holds(specimen)
        if has_row(SpecimenHold, "specimen", pk)
        else (),
        "is_held": any(item.hold not in (None, HoldKind.SUPERVISOR) for item in outcomes),
        "doubts": _open_doubts([item.release_id for item in outcomes if item.is_released]),
        "can_hold": specimen.status == Specimen.Status.WAITING
        or not all(item.is_released for item in outcomes),
        "extra": list(notes_of(corrections.as_row(specimen)).items()),
        "siblings": siblings,
        "can_add_assay": not specimen.closed_at and not ordered.issuperset(_active_assays()),
        "has_left_its_slot": racks.has_left_its_slot(specimen),
        "events": story.events(specimen, reactions),
        "namesakes": namesakes[:20],
    }
    if wells and not (plate := wells[0].plate).is_tubes:
        context["sketch"] = plate_sketch(plate, [well.position for well in wells if well.plate == plate])
    return render(request, "specimens/specimen.html", context)


@needs(Role.TECHNICIAN, "correct a specimen")
def correct(request: HttpRequest, pk: int) -> HttpResponse:
    specimen = get_object_or_404(Specimen.objects.described(), pk=pk)
    form = CorrectionForm(posted(request), specimen)
    if form.is_valid():
        with refusals_on(form):
            changes = form.changes()
            saved = corrections.correct_specimen(user=user_of(request), specimen=specimen, **changes)
            if "subject" not in changes and saved.subject != specimen.subject:
                messages.warning(
                    request, "The old reference was also its subject's identifier, so check the subject."
                )
            messages.success(request, "The specimen is saved.")
            return redirect(specimen)
    context = {
        "title": f"Correct {specimen}",
        "form": form,
        "submit": "Save",
        "back": specimen.get_absolute_url(),
        "lead": "The barcode, place, subject, submitter and type change for all of the tube's assays."
        if Specimen.objects.filter(tube=specimen.tube_id or 0).count() > 1
        else "",
        "is_described": specimen.subject or specimen.submitter or specimen.specimen_type,
    }
    return render(request, "specimens/correct.html", context)


@needs(Role.TECHNICIAN, "reject a specimen")
def reject(request: HttpRequest, pk: int) -> HttpResponse:
    specimen = get_object_or_404(Specimen, pk=pk)
    form = RejectionForm(posted(request))
    if not specimen.memberships.filter(pool__batch=specimen.batch_id or 0).exists():
        del form.fields["pooled"]
    if others := closing.open_siblings([specimen]):
        form.fields["whole_tube"] = whole_tube_field(others)
    if form.is_valid():
        with refusals_on(form):
            closing.reject_tube(user=user_of(request), specimen=specimen, **form.cleaned_data)
            messages.success(request, f"{specimen} is {'closed' if specimen.batch_id else 'rejected'}.")
            if look_back.unsettled().filter(release__specimen__tube=specimen.tube_id or 0).exists():
                messages.warning(
                    request,
                    "Another assay's negative for this tube is out. Ask a supervisor to look back on it.",
                )
            return redirect(specimen)
    context = {"form": form, "danger": True, "back": specimen.get_absolute_url()}
    if specimen.batch_id:
        lead = "For a spilt, empty or lost tube. If it needs a retest, it is reported as “collect again”."
        context |= {"title": f"Close {specimen}", "lead": lead, "submit": "Close the specimen"}
    else:
        lead = "It will not be tested. This cannot be undone, but its barcode can be registered again."
        context |= {"title": f"Reject {specimen}", "lead": lead, "submit": "Reject the specimen"}
    return render(request, "form_page.html", context)


def _further_assays(specimen: Specimen) -> QuerySet[Assay]:
    on_tube = Specimen.objects.filter(tube=specimen.tube_id or 0).exclude(status=Specimen.Status.REJECTED)
    return Assay.objects.filter(is_active=True).exclude(pk__in=on_tube.values("assay")).defer("ct_values")


@needs(Role.TECHNICIAN, "register specimens")
def add_assay(request: HttpRequest, pk: int) -> HttpResponse:
    specimen = get_object_or_404(Specimen, pk=pk)
    form = AssayForm(posted(request), choices=_further_assays(specimen))
    if form.is_valid():
        with refusals_on(form):
            added = further_assays.add_assay(user=user_of(request), specimen=specimen, **form.cleaned_data)
            messages.success(request, f"{added} is now also waiting for {added.assay}.")
            if Specimen.objects.with_barcode(added.barcode).filter(tube__gt=added.tube_id or 0).exists():
                messages.warning(
                    request, "A later tube has this barcode too. Check that you test the earlier one."
                )
            return redirect(added)
    context = {"title": f"Add an assay to {specimen}", "form": form, "submit": "Add it"}
    return render(request, "form_page.html", context | {"back": specimen.get_absolute_url()})
