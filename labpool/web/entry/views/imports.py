"""Importing an instrument's file: first a preview, with any questions, then the confirmation."""

from collections import Counter
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from labpool.accounts.models import Role
from labpool.formats.results import RESULT_COLUMNS
from labpool.lab.models import Plate, Run, Upload, Well
from labpool.lab.services.common import stamps
from labpool.lab.services.entry import seen_files
from labpool.lab.services.entry.results_import import import_results
from labpool.lab.services.entry.runs import Entered, NeedsReason
from labpool.lab.services.entry.target_mapping import NeedsTargets
from labpool.lab.services.files import uploads
from labpool.lab.services.files.reading import Columns, columns_of_export
from labpool.refusals import Refusal
from labpool.web.common.columns import chosen_columns, column_question
from labpool.web.common.lookups import plate_or_404
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.questions import FileForm, answers, target_question, yes_or_no
from labpool.web.common.refusals import refusals_as_messages
from labpool.web.common.requests import whole_number
from labpool.web.common.supplies import posted_supplies
from labpool.web.entry.views.plates import after_entry, by_analyte, pictures

technicians_only = needs(Role.TECHNICIAN, "enter results")


@require_POST
@technicians_only
def upload_file(request: HttpRequest, barcode: str) -> HttpResponse:
    plate, form = plate_or_404(barcode), FileForm(request.POST, request.FILES)
    query = "?new_run" if "new_run" in request.POST else ""
    with refusals_as_messages(request):
        if not form.is_valid():
            raise Refusal(*map(str, form.errors["file"]))
        upload = uploads.store_file(user=user_of(request), file=form.cleaned_data["file"])
        seen_files.note(user=user_of(request), plate=plate, upload=upload)
        return redirect(reverse("plate_import", args=[plate.barcode, upload.pk]) + query)
    return redirect(plate.get_absolute_url() + query)


@technicians_only
def preview(request: HttpRequest, barcode: str, upload_id: int) -> HttpResponse:
    plate, upload = plate_or_404(barcode), get_object_or_404(Upload, pk=upload_id)
    last = next(reversed(stamps.whole_runs(plate.runs.all())), None)
    last = None if last and last.discarded_at else last
    new_run = yes_or_no(request, "new_run")
    if new_run is None:
        new_run = last is not None and (
            "new_run" in request.GET or all(part.status == Run.Status.FAILED for part in last.parts)
        )
    given: dict[str, Any] = {
        "targets": answers(request, "target"),
        "columns": chosen_columns(request),
        "new_run": new_run,
        "reason": request.POST.get("reason", ""),
        **posted_supplies(request),
    }
    arguments = {"user": user_of(request), "plate": plate, "upload": upload, **given}
    context: dict[str, Any] = {"plate": plate, "upload": upload, "last": last, **given}
    context["target_answers"] = list(given["targets"].items())
    if "confirm" in request.POST:
        try:
            entered = import_results(**arguments, version=whole_number(request.POST.get("version")) or 0)
        except NeedsReason:
            messages.error(request, "This changes earlier calls, so give a reason.")
        except Refusal as refusal:
            context["problems"] = refusal.problems
        else:
            return after_entry(request, plate, entered)
    elif given["columns"]:
        seen_files.note(user=user_of(request), plate=plate, upload=upload, columns=given["columns"])
        plate.refresh_from_db(fields=["version"])
    shown = _columns(upload, given["columns"]) if "choose" in request.POST else _preview(plate, arguments)
    return render(request, "plates/preview.html", context | shown)


def _columns(upload: Upload, chosen: Columns | None) -> dict[str, Any]:
    try:
        layout = columns_of_export(upload.read(), chosen)
    except Refusal as refusal:
        return {"problems": refusal.problems}
    return {"ask_columns": column_question(layout, RESULT_COLUMNS, chosen or {})}


def _preview(plate: Plate, arguments: dict[str, Any]) -> dict[str, Any]:
    try:
        entered = import_results(**arguments, preview=True)
    except uploads.NeedsColumns as refusal:
        return {"ask_columns": column_question(refusal.layout, RESULT_COLUMNS, arguments["columns"] or {})}
    except NeedsTargets as refusal:
        return {"ask_targets": target_question(refusal.choices), "why_asked": refusal.why}
    except Refusal as refusal:
        return {"problems": refusal.problems}
    wells = stamps.wells_on(plate)
    tested = by_analyte(plate, (well for well in wells if not well.is_control and not well.voided_at))
    return {
        "entered": entered,
        "pictures": pictures(plate, wells, entered.calls, entered.left_out),
        "tallies": [(name, _tally(entered, name, own)) for name, own in tested.items()],
        "counts_in_part": any(part.status == Run.Status.PASSED for part in entered.sources),
    }


def _tally(entered: Entered, analyte: str, wells: list[Well]) -> list[tuple[str, int]]:
    """How many wells have each call. Those with none come last, under an empty name."""
    found = (entered.calls.get((well.position, analyte)) for well in wells)
    return sorted(Counter(called.call.value if called else "" for called in found).items(), reverse=True)
