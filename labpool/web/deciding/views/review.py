"""Reviewing a batch, signing off and releasing."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from labpool.accounts.models import Role
from labpool.lab.models import Batch
from labpool.lab.services.deciding import release, review
from labpool.refusals import Refusal
from labpool.web.common.lookups import batch_or_404
from labpool.web.common.permissions import needs, user_of
from labpool.web.deciding.context import review_context
from labpool.wording import counted, listed


def _render(request: HttpRequest, batch: Batch, note: str = "") -> HttpResponse:
    if batch.is_cancelled:
        return redirect(batch)
    context = review_context(batch, review.review(batch))
    return render(request, "review/review.html", context | {"note": note})


@require_safe
def review_page(request: HttpRequest, pk: int) -> HttpResponse:
    return _render(request, batch_or_404(pk))


@require_POST
@needs(Role.SUPERVISOR, "release results")
def release_batch(request: HttpRequest, pk: int) -> HttpResponse:
    batch, note = batch_or_404(pk), "" if "unsigned" in request.POST else request.POST.get("note", "")
    try:
        done = release.release_batch(
            user=user_of(request), batch=batch, note=note, seen=request.POST.get("seen")
        )
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return _render(request, batch_or_404(pk), note)
    signed = f"Signed off {listed(done.signed_off)}. " if done.signed_off else ""
    waiting = f" Not yet released: {counted(done.waiting, 'specimen')}." if done.waiting else ""
    released = f"Released the results of {counted(done.specimens, 'specimen')}." if done.specimens else ""
    messages.success(request, f"{signed}{released}{waiting}")
    return redirect(batch)
