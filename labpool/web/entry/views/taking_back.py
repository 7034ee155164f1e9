"""Voiding wells and plates, and discarding runs. Each shows first whom it would affect."""

from collections.abc import Callable
from functools import partial

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from labpool.accounts.models import Role
from labpool.lab.models import Plate
from labpool.lab.services.deriving.outcomes import Change
from labpool.lab.services.entry import discarding, voiding
from labpool.refusals import Conflict, Refusal
from labpool.web.common.forms import ReasonForm
from labpool.web.common.lookups import plate_or_404
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import posted, whole_number
from labpool.wording import counted


def _ask(
    request: HttpRequest, plate: Plate, act: Callable[..., list[Change]], done: str, **words: str
) -> HttpResponse:
    form = ReasonForm(posted(request))
    try:
        changes = act(reason=words["title"], preview=True)  # rolled back, so any reason does
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(plate)
    withdrawals = [change for change in changes if change.withdrawn]
    if form.is_valid():
        with refusals_on(form):
            is_stale = whole_number(request.POST.get("version")) not in (None, plate.version)
            if is_stale or len(withdrawals) != (whole_number(request.POST.get("withdrawals")) or 0):
                raise Conflict("Something changed after this page was opened. Look at what it would do now.")
            act(**form.cleaned_data)
            messages.success(request, done)
            if withdrawals:
                messages.warning(request, f"Withdrew {counted(len(withdrawals), 'released result')}.")
            return redirect(plate)
    context = {"plate": plate, "form": form, "entered": {"changes": changes, "withdrawals": withdrawals}}
    return render(request, "plates/take_back.html", context | words)


def _effect(plate: Plate, position: str | None) -> str:
    if plate.is_pcr and not position:
        return "What it showed no longer counts. Its sources stay good, and can be stamped again."
    effect = "It counts as invalid from now on, whatever it showed"
    if plate.is_pcr:
        return f"{effect}. The well that it came from stays good."
    return f"{effect}, and so does what was stamped from it." if plate.stamped.exists() else f"{effect}."


@needs(Role.TECHNICIAN, "void a well or plate")
def void(request: HttpRequest, barcode: str, position: str | None = None) -> HttpResponse:
    plate = plate_or_404(barcode)
    what = f"{plate.well_noun} {position} of {plate}" if position else f"{plate.noun} {plate}"
    return _ask(
        request,
        plate,
        partial(voiding.void, user=user_of(request), plate=plate, positions=[position] if position else None),
        f"Voided {what}. Its batch's page says what to test again.",
        title=f"Void {what}",
        lead=f"For something spilt, dropped or filled wrongly. {_effect(plate, position)} "
        "This cannot be undone. If only its results are wrong, discard the run instead.",
        submit="Void it",
    )


@needs(Role.TECHNICIAN, "discard a run")
def discard(request: HttpRequest, barcode: str, number: int) -> HttpResponse:
    plate = plate_or_404(barcode)
    return _ask(
        request,
        plate,
        partial(discarding.discard_run, user=user_of(request), plate=plate, number=number),
        f"Discarded run {number} of {plate}. Its files can now be imported where they belong.",
        title=f"Discard run {number} of {plate}",
        lead=f"For results that were entered on the wrong {plate.plain_noun}, or from the wrong file. "
        "The run stays on record but no longer counts. "
        f"The {plate.well_noun}s stay good, and await their true results.",
        submit="Discard the run",
    )
