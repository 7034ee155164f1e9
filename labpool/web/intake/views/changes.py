"""Changing the specimens that were chosen in the list, and undoing a manifest."""

from collections.abc import Callable
from dataclasses import dataclass
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.db.models import Count
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from labpool.accounts.models import Role
from labpool.lab.models import Manifest
from labpool.lab.services.intake import changes, closing
from labpool.lab.services.intake.selection import MOST_CHOSEN, Selection
from labpool.refusals import Refusal
from labpool.web.common.forms import ReasonForm
from labpool.web.common.permissions import needs, require, user_of
from labpool.web.common.refusals import refusals_as_messages, refusals_on
from labpool.web.common.requests import posted, whole_number
from labpool.web.intake.forms.changes import AssayForm, CohortForm, UndoForm, UrgencyForm, whole_tube_field
from labpool.web.intake.forms.specimens import MOST_MATCHES, SpecimenFilterForm
from labpool.wording import counted, listed

LONGEST_ADDRESS = 3500  # servers refuse much more


@dataclass(frozen=True, slots=True)
class BulkChange:
    title: str
    form: type[forms.Form]
    service: Callable[..., int]
    done: str


CHANGES = {
    "reject": BulkChange("Reject {}", ReasonForm, closing.reject_many, "Rejected {}."),
    "assay": BulkChange("Move {} to another assay", AssayForm, changes.move_to_assay, "Moved {}."),
    "cohort": BulkChange("Move {} to a cohort", CohortForm, changes.set_cohort, "Changed the cohort of {}."),
    "urgent": BulkChange("Mark {} urgent", UrgencyForm, changes.mark_urgent, "Changed the urgency of {}."),
}


@require_POST
def change_specimens(request: HttpRequest) -> HttpResponse:
    """The list posts here, and so does the page that then asks for the details."""
    filters = QueryDict(request.POST.get("filters", ""))
    back = f"{reverse('specimens')}?{filters.urlencode()}"
    with refusals_as_messages(request):
        selection = _selection(request, filters)
        if request.POST.get("change") == "labels":
            return _to_labels(selection)
        return _ask_or_change(request, selection, back)
    return redirect(back)


def _selection(request: HttpRequest, filters: QueryDict) -> Selection:
    if "chosen" in request.POST:
        return Selection.parse(request.POST["chosen"])
    if "all" in request.POST:
        form = SpecimenFilterForm(filters)
        if not form.given():
            raise Refusal("Search first, then choose all that match.")
        if "q" in form.given() and SpecimenFilterForm({"q": filters["q"]}).found().count() >= MOST_MATCHES:
            raise Refusal("Too many match this text for all to be listed. Search more exactly.")
        return Selection.of(form.found().values_list("id", flat=True)[: MOST_CHOSEN + 1])
    if ids := list(filter(None, map(whole_number, request.POST.getlist("specimen")))):
        return Selection.of(ids)
    raise Refusal("Tick the specimens first.")


def _to_labels(selection: Selection) -> HttpResponse:
    query = urlencode({"specimens": selection.ranges})
    if len(query) > LONGEST_ADDRESS:
        raise Refusal("These are too many to label at once. Choose fewer, or print a batch's labels.")
    return redirect(f"{reverse('labels')}?{query}")


def _ask_or_change(request: HttpRequest, selection: Selection, back: str) -> HttpResponse:
    require(request, Role.TECHNICIAN, "change specimens")
    name = request.POST.get("change", "")
    if name not in CHANGES:
        raise Http404
    change, specimens = CHANGES[name], selection.specimens()
    form = change.form(request.POST if "chosen" in request.POST else None)
    if name == "reject" and (others := closing.open_siblings(specimens)):
        form.fields["whole_tube"] = whole_tube_field(others)
    if form.is_valid():
        with refusals_on(form):
            count = change.service(user=user_of(request), ids=selection.ids, **form.cleaned_data)
            messages.success(request, change.done.format(counted(count, "specimen")))
            return redirect(back)
    lead = f"Chosen: {listed(dict.fromkeys(item.barcode for item in specimens))}."
    if name == "reject" and any(item.batch_id for item in specimens):
        lead += " A negative pool can still clear those in a batch."
        lead += " If a tube missed its pools, close it on its own page instead."
    context = {
        "title": change.title.format(counted(len(specimens), "specimen")),
        "lead": lead,
        "form": form,
        "hidden": {"chosen": selection.ranges, "change": name, "filters": request.POST.get("filters", "")},
        "submit": "Reject" if name == "reject" else "Save",
        "danger": name == "reject",
        "back": back,
    }
    return render(request, "form_page.html", context)


@needs(Role.TECHNICIAN, "undo a manifest")
def undo_manifest(request: HttpRequest, pk: int) -> HttpResponse:
    manifest = get_object_or_404(Manifest, pk=pk)
    its_list = f"{reverse('specimens')}?manifest={pk}"
    form = UndoForm(posted(request))
    if form.is_valid():
        with refusals_on(form):
            count = changes.undo_manifest(user=user_of(request), manifest=manifest, **form.cleaned_data)
            specimens, assay = counted(count, "specimen"), form.cleaned_data["move_to"]
            messages.success(
                request, f"Moved {specimens} to {assay}." if assay else f"Took back {specimens}."
            )
            return redirect(f"{reverse('register')}?assay={assay.pk}" if assay else reverse("register"))
    counts = (
        manifest.specimens.waiting()
        .values_list("assay__name")
        .annotate(count=Count("id"))
        .order_by("assay__name")
    )
    waiting = listed(f"{counted(count, 'specimen')} waiting for {name}" for name, count in counts)
    context = {
        "title": f"Undo {manifest}",
        "lead": f"It has {waiting or 'no specimens waiting'}. Those taken back stay on record as rejected.",
        "form": form,
        "submit": "Undo the manifest",
        "back": its_list,
    }
    return render(request, "form_page.html", context)
