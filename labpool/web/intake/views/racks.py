"""The lab's racks, and what stands in one."""

from collections import defaultdict
from dataclasses import dataclass

from django import forms
from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from labpool.accounts.models import Role
from labpool.lab.models import Rack, Specimen, SpecimenOutcome
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.intake import rack_contents
from labpool.lab.services.intake.rack_contents import Occupant
from labpool.labware import Position
from labpool.pooling.decoding import Outcome
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import posted
from labpool.wording import counted

MOST_LISTED = 200


@dataclass(frozen=True, slots=True)
class Look:
    name: str
    symbol: str
    words: str


# A tube with several assays shows the first of these that any of them has.
LOOKS = (
    DOUBT := Look("doubt", "?", "Two tubes on record"),
    CLOSED := Look("closed", "×", "Rejected or closed"),
    RETEST := Look("retest", "R", "To retest"),
    WAITING := Look("waiting", "○", "Waiting"),
    BATCHED := Look("batched", "●", "In a batch"),
    FINISHED := Look("finished", "F", "Finished"),
)


@dataclass(frozen=True, slots=True)
class Spot:
    position: str
    occupant: Occupant | None = None
    look: Look | None = None


def _look(occupants: list[Occupant], to_retest: set[int]) -> Look:
    specimens = [specimen for occupant in occupants for specimen in occupant.specimens]
    statuses = {specimen.status for specimen in specimens if not specimen.closed_at}
    if len({barcode_key(occupant.barcode) for occupant in occupants}) > 1:
        return DOUBT
    if not statuses:
        return CLOSED
    if any(specimen.pk in to_retest for specimen in specimens):
        return RETEST
    if Specimen.Status.WAITING in statuses:
        return WAITING
    return BATCHED if Specimen.Status.BATCHED in statuses else FINISHED


def _rows(rack: Rack, spots: dict[str, Spot]) -> list[tuple[str, list[Spot]]]:
    shape = rack.shape
    if shape.rows == 1:
        return [("", [spots.get(str(n), Spot(str(n))) for n in range(1, shape.size + 1)])]
    rows = [[Position(row, column) for column in range(shape.columns)] for row in range(shape.rows)]
    return [(row[0].letter, [spots.get(str(at), Spot(str(at))) for at in row]) for row in rows]


@require_safe
def rack_list(request: HttpRequest) -> HttpResponse:
    if name := request.GET.get("name"):
        if rack := rack_contents.find_rack(name):
            return redirect(rack)
        raise Http404
    return render(request, "racks/list.html", {"racks": rack_contents.lately_filled()[:MOST_LISTED]})


@require_safe
def rack_page(request: HttpRequest, pk: int) -> HttpResponse:
    rack = get_object_or_404(Rack, pk=pk)
    occupants = rack_contents.occupants(rack)
    standing = rack.placements.filter(left_at=None).values("tube")
    retests = SpecimenOutcome.objects.filter(specimen__tube__in=standing, value=Outcome.RETEST)
    to_retest = set(retests.values_list("specimen", flat=True))
    by_slot = defaultdict(list)
    for occupant in occupants:
        by_slot[occupant.position].append(occupant)
    spots = {at: Spot(at, found[-1], _look(found, to_retest)) for at, found in by_slot.items()}
    rows = _rows(rack, spots)
    drawn = {spot.position for _, row in rows for spot in row}
    context = {
        "rack": rack,
        "rows": rows,
        "columns": range(1, rack.columns + 1),
        "legend": [look for look in LOOKS if any(spot.look == look for spot in spots.values())],
        "tubes": [(occupant, spots[occupant.position].look) for occupant in occupants],
        "doubtful": [at for at, spot in spots.items() if spot.look == DOUBT],
        "outside": [at for at in spots if at not in drawn],
        "unplaced": rack_contents.without_a_slot(rack)[:MOST_LISTED],
    }
    return render(request, "racks/rack.html", context)


@needs(Role.TECHNICIAN, "empty a rack")
def empty_rack(request: HttpRequest, pk: int) -> HttpResponse:
    rack = get_object_or_404(Rack, pk=pk)
    form = forms.Form(posted(request))
    if form.is_valid():
        with refusals_on(form):
            rack_contents.empty_rack(user=user_of(request), rack=rack)
            messages.success(request, f"Rack {rack} is empty.")
            return redirect(rack)
    standing = rack.placements.filter(left_at=None, tube__specimens__status__in=Specimen.UNFINISHED)
    lead = "Do this when its tubes have been taken out."
    if unfinished := standing.values("tube").distinct().count():
        lead += (
            f" {counted(unfinished, 'unfinished tube')} will have no position until scanned in another rack."
        )
    context = {"title": f"Empty rack {rack}", "lead": lead, "form": form, "back": rack.get_absolute_url()}
    return render(request, "form_page.html", context | {"submit": "Empty the rack", "danger": unfinished})
