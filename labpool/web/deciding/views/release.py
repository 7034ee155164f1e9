"""Signing off and releasing a batch."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from labpool.accounts.models import Role
from labpool.lab.services.deciding import release
from labpool.refusals import Refusal
from labpool.web.batching.views.batches import render_batch
from labpool.web.common.lookups import batch_or_404
from labpool.web.common.permissions import needs, user_of
from labpool.wording import counted, listed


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
        return render_batch(request, batch, note)
    signed = f"Signed off {listed(done.signed_off)}. " if done.signed_off else ""
    waiting = f" Not yet released: {counted(done.waiting, 'specimen')}." if done.waiting else ""
    messages.success(request, f"{signed}Released {counted(done.released, 'result')}.{waiting}")
    return redirect(batch)
