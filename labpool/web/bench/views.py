"""The bench: choosing a plate, and the guide that fills it."""

from typing import Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.urls import reverse
from django.views.decorators.http import require_POST

from labpool.accounts.models import Role
from labpool.lab.models import Plate, Well
from labpool.lab.services.batching.strokes import strokes_onto
from labpool.lab.services.bench import guide
from labpool.lab.services.bench.guide_warnings import HEADLINES, Fault, WrongScan
from labpool.lab.services.bench.guide_work import TubeTransfers, Work, by_tube, plates_to_fill
from labpool.refusals import Refusal
from labpool.web.bench.forms import PlateForm
from labpool.web.bench.strokes import AT_HAND
from labpool.web.common.lookups import plate_or_404
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.plate_picture import plate_picture
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import posted
from labpool.wording import listed

JUST_SCANNED = "bench_plate"  # in the session, from the bench's first page to the guide
PLATES_LISTED = 100
technicians_only = needs(Role.TECHNICIAN, "work at the bench")


@technicians_only
def bench(request: HttpRequest) -> HttpResponse:
    form = PlateForm(posted(request))
    if form.is_valid():
        with refusals_on(form):
            plate = guide.plate_to_guide(form.cleaned_data["barcode"])
            request.session[JUST_SCANNED] = plate.barcode
            return redirect("guide", plate.barcode)
    plates = list(plates_to_fill()[: PLATES_LISTED + 1])
    wells = Well.objects.filter(plate__in=plates, awaits_call=True)
    loads = wells.values_list("plate", "batch", "stage").distinct().order_by("batch", "stage")
    rows = [
        (plate, listed(f"batch {batch} ({stage})" for on, batch, stage in loads if on == plate.pk))
        for plate in plates[:PLATES_LISTED]
    ]
    return render(request, "bench/bench.html", {"form": form, "rows": rows, "more": len(plates) > len(rows)})


def _state(request: HttpRequest, work: Work, drawn: str = "") -> dict[str, Any]:
    """What the script shows. The picture is left out while the one `drawn` is still true."""
    plate, shut = work.plate, work.shut
    context = {"work": work, "plate": plate, "shut": shut, "next": work.next_tube(user_of(request))}
    state = {
        "plate": plate.barcode,
        "address": reverse("guide", args=[plate.barcode]),
        "version": f"{plate.barcode}.{plate.version}",
        "shut": shut,
        "inTubes": plate.is_tubes,
        "fill": work.fill,
        "progress": render_to_string("bench/progress.html", context),
        "recent": render_to_string("bench/recent.html", context),
    }
    if drawn != state["version"]:
        state["heading"] = render_to_string("bench/heading.html", context)
        state["picture"] = render_to_string("parts/plate.html", {"picture": plate_picture(plate, work.wells)})
    return state


@technicians_only
def guide_page(request: HttpRequest, barcode: str) -> HttpResponse:
    plate = plate_or_404(barcode)
    scanned = request.session.pop(JUST_SCANNED, "") == plate.barcode
    if "by" not in request.GET and strokes_onto(plate):
        request.session[AT_HAND] = {"plate": plate.barcode} if scanned else {}
        return redirect("stroke_guide", plate.barcode)
    start = _state(request, Work(plate)) | {"scanned": scanned}
    return render(request, "bench/guide.html", {"plate": plate, "start": start})


def _wells(tube: TubeTransfers) -> list[dict[str, str]]:
    return [
        {
            "position": well.position,
            "volume": f"{well.aliquot_volume:g} µL",
            "label": well.label if well.pool_id or well.position.isdecimal() else "",
        }
        for well in tube.wells
    ]


def _carry_out(request: HttpRequest, plate: Plate) -> tuple[dict[str, Any], Work]:
    user, data = user_of(request), request.POST
    action, barcode = data.get("action"), data.get("barcode", "")
    if action == "look":
        return {"result": "look"}, Work(plate)
    if action == "undo":
        tube = guide.undo(user=user, plate=plate, barcode=barcode)
        return {"result": "undone", "barcode": tube.specimen.barcode, "wells": _wells(tube)}, Work(plate)
    scanned = data.get("plate_scanned") == "true"
    scan = guide.scan(user=user, plate=plate, barcode=barcode, plate_scanned=scanned, key=data.get("key", ""))
    answer: dict[str, Any] = {"result": scan.result, "notes": scan.notes}
    if scan.tube:
        answer |= {"barcode": scan.tube.specimen.barcode, "wells": _wells(scan.tube)}
    return answer, scan.work


def _warning(refusal: Refusal) -> dict[str, Any]:
    answer = {"result": "warning", "headline": "Nothing was recorded", "message": str(refusal)}
    if not isinstance(refusal, WrongScan):
        return answer
    return answer | {
        "headline": HEADLINES[refusal.fault],
        "barcode": refusal.barcode,
        "wrongPlate": refusal.fault == Fault.WRONG_PLATE,
    }


@require_POST
@technicians_only
def step(request: HttpRequest, barcode: str) -> HttpResponse:
    """One entry of the script's queue. A warning is an answer like any other, so it comes with 200."""
    plate = plate_or_404(barcode)
    try:
        answer, work = _carry_out(request, plate)
    except Refusal as refusal:
        answer, work = _warning(refusal), Work(plate)
    return JsonResponse({"answer": answer, "state": _state(request, work, request.POST.get("drawn", ""))})


@technicians_only
def ending(request: HttpRequest, barcode: str) -> HttpResponse:
    plate = plate_or_404(barcode)
    if request.method == "POST":
        guide.finish(user=user_of(request), plate=plate)
        return redirect("guide_ending", plate.barcode)
    work = Work(plate)
    context = {"work": work, "plate": plate, "shut": work.shut, "missing": work.missing}
    return render(request, "bench/ending.html", context | {"elsewhere": by_tube(work.missing_elsewhere)})
