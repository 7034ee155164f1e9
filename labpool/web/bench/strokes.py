"""The guide for an array: scan the plate, scan a rack, then confirm one stroke after another."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from labpool.accounts.models import Role
from labpool.formats.strokes import shape_holding
from labpool.lab.models import Plate
from labpool.lab.services.bench import guide, guide_strokes
from labpool.lab.services.bench.guide_strokes import GuidedStroke
from labpool.lab.services.bench.guide_work import Work, why_shut
from labpool.labware import Position, Shape
from labpool.refusals import Conflict, Refusal
from labpool.web.common.lookups import plate_or_404
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_as_messages

AT_HAND = "bench_at_hand"  # in the session: the plate that was scanned, and then what was scanned of a rack


def _grid(shape: Shape, lit: list[Position], barred: list[Position]) -> dict[str, Any]:
    def state(at: Position) -> str:
        return "lit" if at in lit else "barred" if at in barred else ""

    columns = range(shape.columns)
    rows = [
        (Position(row, 0).letter, [state(Position(row, c)) for c in columns]) for row in range(shape.rows)
    ]
    return {"columns": [column + 1 for column in columns], "rows": rows}


def _scan(request: HttpRequest, plate: Plate, barcode: str) -> None:
    """A wrong scan means that something else is at hand, so what was scanned before no longer counts."""
    had_plate = request.session.pop(AT_HAND, {}).get("plate") == plate.barcode
    if not had_plate or guide.is_plate(barcode):
        if (scanned := guide.plate_to_guide(barcode)) != plate:
            raise Conflict(f"That is {scanned}. This guide is for {plate}: scan that plate.")
        request.session[AT_HAND] = {"plate": plate.barcode}
        return
    request.session[AT_HAND] = {"plate": plate.barcode}
    guide_strokes.rack_scanned(guide_strokes.guided_strokes(plate), barcode)
    request.session[AT_HAND] = {"plate": plate.barcode, "rack": barcode}


def _act(request: HttpRequest, plate: Plate, rack: str) -> str:
    """Gives the query of the page to show next."""
    user, data = user_of(request), request.POST
    if "barcode" in data:
        _scan(request, plate, data["barcode"])
        return ""
    if "undo" in data:
        undone = guide_strokes.undo(user=user, plate=plate, key=data["undo"])
        messages.success(request, f"Stroke {undone.stroke.number} is undone.")
        return ""
    if not rack:
        raise Conflict("Nothing was recorded. Scan the plate and the rack, then confirm the stroke again.")
    if guide_strokes.has_just_confirmed(user, plate):
        raise Conflict("That came straight after the last stroke, so it was not recorded.")
    key, missed = data.get("key", ""), data.getlist("missed")
    done = guide_strokes.confirm(user=user, plate=plate, key=key, rack=rack, missed=missed)
    return f"?after={done.batch}-{done.stroke.number}"


def _next_due(own: list[GuidedStroke], after: str) -> GuidedStroke | None:
    """The first that is due after the last one, so that an empty tube holds nobody up."""
    start = next((n for n, item in enumerate(own, 1) if f"{item.batch}-{item.stroke.number}" == after), 0)
    return next((item for item in own[start:] if not item.is_done), None)


def _rack_at_hand(strokes: list[GuidedStroke], scanned: str) -> str | None:
    try:
        return guide_strokes.rack_scanned(strokes, scanned)
    except Refusal:  # none was scanned, or the tube that stood for it has been closed or moved
        return None


def _racks(strokes: list[GuidedStroke]) -> list[dict[str, Any]]:
    racks: dict[str, dict[str, Any]] = {}
    for item in strokes:
        rack = racks.setdefault(item.stroke.rack, {"name": item.stroke.rack, "strokes": 0, "done": 0})
        rack["strokes"] += 1
        rack["done"] += item.is_done
    return list(racks.values())


@needs(Role.TECHNICIAN, "work at the bench")
def stroke_guide(request: HttpRequest, barcode: str) -> HttpResponse:
    plate = plate_or_404(barcode)
    at_hand = request.session.get(AT_HAND, {})
    has_plate = at_hand.get("plate") == plate.barcode
    scanned = at_hand.get("rack", "") if has_plate else ""
    if request.method == "POST":
        query = ""
        with refusals_as_messages(request):
            query = _act(request, plate, scanned)
        return redirect(reverse("stroke_guide", args=[plate.barcode]) + query)
    strokes = guide_strokes.guided_strokes(plate)
    rack = _rack_at_hand(strokes, scanned)
    own = [item for item in strokes if item.stroke.rack == rack]
    in_strokes = {(step.well.pk, step.specimen.pk) for item in strokes for step in item.steps}
    work = Work(plate)
    context: dict[str, Any] = {
        "plate": plate,
        "work": work,
        "shut": why_shut(plate),
        "has_plate": has_plate,
        "racks": _racks(strokes),
        "all_done": all(item.is_done for item in strokes),
        "rack_done": bool(own) and all(item.is_done for item in own),
        "own": own,
        "done": [item for item in own if item.is_done],
        "by_tube": len(
            {s.specimen.pk for s in work.due_here if (s.well.pk, s.specimen.pk) not in in_strokes}
        ),
    }
    if item := _next_due(own, request.GET.get("after", "")):
        stroke = item.stroke
        shape = shape_holding(plate.assay.rack_shape, [slot for other in own for slot in other.stroke.slots])
        grids = _grid(shape, list(stroke.slots), stroke.skipped), _grid(plate.shape, stroke.wells, [])
        context |= {"item": item, "stroke": stroke, "rack_grid": grids[0], "plate_grid": grids[1]}
    return render(request, "bench/strokes.html", context)
