"""Placing and settling holds."""

from collections.abc import Iterable

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from labpool.accounts.models import Role
from labpool.lab.chain.holds import HELD_BY_A_SUPERVISOR, HELD_FOR_A_SUPERVISOR
from labpool.lab.models import Specimen, SpecimenHold
from labpool.lab.services.bench import vouching
from labpool.lab.services.deciding import holding
from labpool.web.common.forms import ReasonForm
from labpool.web.common.lookups import batch_or_404
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_as_messages, refusals_on
from labpool.web.common.requests import posted
from labpool.wording import counted


def _back(request: HttpRequest, specimen: Specimen) -> str:
    if request.GET.get("from") == "review" and specimen.batch_id:
        return reverse("review", args=[specimen.batch_id])
    return specimen.get_absolute_url()


def _meant(request: HttpRequest, holds: Iterable[SpecimenHold]) -> list[int]:
    """A specimen may be held for several reasons, and a button lifts the one that it stood beside."""
    why = request.POST.get("why", "").removeprefix(HELD_BY_A_SUPERVISOR).removeprefix(HELD_FOR_A_SUPERVISOR)
    return [hold.pk for hold in holds if why in ("", hold.why)]


@needs(Role.SUPERVISOR, "hold a specimen")
def hold(request: HttpRequest, pk: int) -> HttpResponse:
    specimen, form = get_object_or_404(Specimen, pk=pk), ReasonForm(posted(request))
    if form.is_valid():
        with refusals_on(form):
            holding.hold_specimen(user=user_of(request), specimen=specimen, **form.cleaned_data)
            messages.success(request, f"{specimen} is held. The rest of its batch can be released.")
            return redirect(_back(request, specimen))
    context = {
        "title": f"Hold {specimen}",
        "lead": "Its results stay behind when its batch is released, until a supervisor lifts the hold.",
        "form": form,
        "submit": "Hold it",
        "back": _back(request, specimen),
    }
    return render(request, "form_page.html", context)


@require_POST
@needs(Role.SUPERVISOR, "lift a hold")
def lift(request: HttpRequest, pk: int) -> HttpResponse:
    specimen = get_object_or_404(Specimen, pk=pk)
    with refusals_as_messages(request):
        meant = _meant(request, holding.standing_holds(specimen))
        holding.lift_hold(user=user_of(request), specimen=specimen, only=meant)
        left = " It has another." if holding.standing_holds(specimen).exists() else ""
        messages.success(request, f"The hold on {specimen} is lifted.{left}")
    return redirect(_back(request, specimen))


@require_POST
@needs(Role.SUPERVISOR, "lift a hold")
def lift_several(request: HttpRequest, pk: int) -> HttpResponse:
    batch, shown = batch_or_404(pk), set(request.POST.get("specimens", "").split(","))
    standing = SpecimenHold.objects.filter(specimen__batch=batch, lifted_at=None)
    ids = _meant(request, (hold for hold in standing if str(hold.specimen_id) in shown))
    with refusals_as_messages(request):
        count = holding.lift_holds(user=user_of(request), holds=standing.filter(pk__in=ids))
        messages.success(request, f"The hold on {counted(count, 'specimen')} is lifted.")
    return redirect(batch)


@require_POST
@needs(Role.TECHNICIAN, "confirm transfers")
def vouch(request: HttpRequest, pk: int) -> HttpResponse:
    batch, typed = batch_or_404(pk), request.POST.get("barcodes")
    barcodes = None if typed is None else [line for line in typed.splitlines() if line.strip()]
    is_left_out = "left_out" in request.POST
    say = vouching.deny_transfers if is_left_out else vouching.confirm_transfers
    with refusals_as_messages(request):
        count = say(user=user_of(request), batch=batch, barcodes=barcodes, seen=request.POST.get("seen"))
        what = "as left out, and to be tested again" if is_left_out else "as pipetted"
        messages.success(request, f"Recorded {counted(count, 'tube')} {what}.")
    return redirect(batch)
