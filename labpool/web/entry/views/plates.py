"""A plate's page: its wells and runs, entering calls by hand, and voiding."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from labpool.accounts.models import Role
from labpool.lab.calling import Called, CallKey
from labpool.lab.models import Batch, Member, Plate, Run, Specimen, Stamp, Well, WellCall, WellReading
from labpool.lab.services.common import stamps
from labpool.lab.services.entry import results, seen_files
from labpool.lab.services.entry.results import Entry
from labpool.lab.services.entry.runs import Entered, NeedsReason
from labpool.lab.services.inbox import inbox
from labpool.pooling.decoding import Call
from labpool.refusals import Refusal
from labpool.web.common.lookups import plate_or_404
from labpool.web.common.permissions import require, user_of
from labpool.web.common.plate_picture import Picture, plate_picture
from labpool.web.common.questions import FileForm
from labpool.web.common.requests import whole_number
from labpool.web.common.supplies import supplies_beside_marks
from labpool.wording import counted

BRUSHES = [(Call.POSITIVE, "P"), (Call.NEGATIVE, "N"), (Call.INCONCLUSIVE, "I"), (Call.INVALID, "X")]


def by_analyte(plate: Plate, wells: Iterable[Well]) -> dict[str, list[Well]]:
    """On a PCR plate of several assays, a well is tested only for its own assay's analytes."""
    listed = list(wells)
    analytes = {origin: origin.rules.analyte_names for origin in {well.plate for well in listed}}
    return {
        name: [well for well in listed if name in analytes[well.plate]] for name in plate.rules.analyte_names
    }


def pictures(
    plate: Plate,
    wells: Iterable[Well],
    calls: Mapping[CallKey, Called],
    left_out: Mapping[str, float | None] | None = None,
) -> list[tuple[str, Picture]]:
    """One for each analyte."""
    return [
        (
            name,
            plate_picture(
                plate, own, {at: call for (at, analyte), call in calls.items() if analyte == name}, left_out
            ),
        )
        for name, own in by_analyte(plate, wells).items()
    ]


def _entries(marks: str) -> list[Entry]:
    """As `plate.js` posts them."""
    try:
        return [
            Entry(str(position), Call(call), str(analyte)) for position, analyte, call in json.loads(marks)
        ]
    except (ValueError, TypeError, RecursionError):
        raise BadRequest("The marks could not be read.") from None


def after_entry(request: HttpRequest, plate: Plate, entered: Entered) -> HttpResponse:
    """Says what was saved. Once the plate needs nothing more, it goes on to its batch or batches."""
    counts = {"call": entered.added, "correction": len(entered.corrections)}
    saved = " and ".join(counted(count, noun) for noun, count in counts.items() if count) or "no new call"
    messages.success(request, f"Saved {saved} in run {entered.run} of {plate}.")
    if withdrawn := {change.specimen_id for change in entered.withdrawals}:
        messages.warning(request, f"Withdrew the released result of {counted(len(withdrawn), 'specimen')}.")
    wells = [well for well in stamps.wells_on(plate) if not well.voided_at]
    batch_ids = {well.batch_id for well in wells if well.batch_id}
    is_complete = entered.status == Run.Status.PASSED and not any(well.awaits_call for well in wells)
    if not is_complete or not batch_ids:
        return redirect(plate)
    return redirect("batch", batch_ids.pop()) if len(batch_ids) == 1 else redirect("home")


def plate_page(request: HttpRequest, barcode: str) -> HttpResponse:
    plate = plate_or_404(barcode)
    new_run, number = "new_run" in request.GET, whole_number(request.GET.get("run"))
    context: dict[str, Any] = {
        "marks": request.POST.get("marks", "[]"),
        "reason": request.POST.get("reason", ""),
    }
    context["can_enter"] = user_of(request).is_technician and not plate.voided_at
    if request.method == "POST":
        require(request, Role.TECHNICIAN, "enter results")
        try:
            entered = results.enter_calls(
                user=user_of(request),
                plate=plate,
                entries=_entries(context["marks"]),
                rest_negative="rest_negative" in request.POST,
                new_run=new_run,
                run=number,
                reason=context["reason"],
                **supplies_beside_marks(request, plate),
                version=whole_number(request.POST.get("version")) or 0,
            )
        except NeedsReason as refusal:
            context |= {"entered": refusal.entered, "rest_negative": "rest_negative" in request.POST}
        except Refusal as refusal:
            context["problems"] = [problem.message for problem in refusal.problems]
            plate = plate_or_404(barcode)
        else:
            for warning in entered.warnings:
                messages.warning(request, warning)
            return after_entry(request, plate, entered)
    context |= _plate_context(plate, new_run, number)
    context["can_enter"] &= not (context["run"] and context["run"].discarded_at)
    return render(request, "plates/plate.html", context)


def _plate_context(plate: Plate, new_run: bool, number: int | None) -> dict[str, Any]:
    wells = stamps.wells_on(plate)
    runs = stamps.whole_runs(
        plate.runs.select_related("started_by").prefetch_related("imports__upload", "supplies")
    )
    latest = runs[-1] if runs and not runs[-1].discarded_at else None
    run = None if new_run else next((item for item in runs if item.number == number), latest)
    parts, positions = run.parts if run else [], {well.pk: well.position for well in wells}
    current = WellCall.objects.filter(run__in=parts, superseded_by=None)
    calls = {
        (positions[well_id], analyte): Called(Call(value), ct)
        for well_id, analyte, value, ct in current.values_list("well", "analyte", "value", "ct")
    }
    return {
        "plate": plate,
        "runs": runs,
        "run": run,
        "is_repeat": new_run and runs,
        "has_corrected_controls": current.filter(well__batch=None, source=None).exclude(reason="").exists(),
        "is_unread": all(item.discarded_at for item in runs),
        "is_complete": all(
            (well.position, name) in calls
            for name, own in by_analyte(plate, wells).items()
            for well in own
            if not well.voided_at
        ),
        "pictures": pictures(plate, wells, calls),
        "controls": [well for well in wells if well.is_control and not well.voided_at],
        "batches": Batch.objects.filter(pk__in={well.batch_id for well in wells}).order_by("id"),
        "file": FileForm(),
        "files_left": seen_files.left_behind(plate, wells),
        "waiting_files": inbox.waiting().filter(plate=plate),
        "brushes": BRUSHES,
        **_stamp_context(plate, parts),
    }


def _stamp_context(plate: Plate, parts: Sequence[Run]) -> dict[str, Any]:
    own = list(plate.stamps.select_related("source", "origin__assay"))
    runs = {part.stamp_id: part for part in parts}
    onward = Plate.objects.filter(pk__in=Stamp.objects.filter(source=plate, voided_at=None).values("plate"))
    return {
        "sources": [(stamp, runs.get(stamp.pk)) for stamp in own],
        "assays": list(dict.fromkeys(stamp.origin.assay for stamp in own)) or [plate.assay],
        "counts_in_part": any(part.status == Run.Status.PASSED for part in parts),
        "stamped_into": list(onward.order_by("id")),
    }


@require_safe
def well_panel(request: HttpRequest, barcode: str, position: str) -> HttpResponse:
    plate = plate_or_404(barcode)
    wells = stamps.wells_on(plate)
    well = next((well for well in wells if well.position == position), None)
    if well is None:
        raise Http404
    members = (
        Specimen.objects.filter(memberships__pool=well.pool_id)
        if well.pool_id
        else Specimen.objects.filter(wells=well)
    )
    places: dict[int, list[str]] = {}
    for specimen_id, pool_id in Member.objects.filter(specimen__in=members).values_list("specimen", "pool"):
        places.setdefault(specimen_id, []).extend(item.position for item in wells if item.pool_id == pool_id)
    calls = WellCall.objects.filter(well=well, run__plate=plate)
    readings = WellReading.objects.filter(well=well, source__run__plate=plate)
    context = {
        "plate": plate,
        "well": well,
        "several": well.plate.rules.has_several_analytes,
        "members": [
            (member, " ".join(places.get(member.pk, [position]))) for member in members.order_by("id")
        ],
        "calls": calls.select_related("run", "superseded_by").order_by("id"),
        "readings": readings.select_related("source__run").order_by("id"),
    }
    return render(request, "plates/well.html", context)
