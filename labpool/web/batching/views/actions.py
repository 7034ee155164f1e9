"""The buttons on a batch's page."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_list_or_404, redirect, render
from django.views.decorators.http import require_POST

from labpool.accounts.models import Role
from labpool.lab.models import Batch
from labpool.lab.services.batching import batches, retests
from labpool.web.common.forms import ReasonForm
from labpool.web.common.lookups import batch_or_404
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_as_messages, refusals_on
from labpool.web.common.requests import posted, whole_number
from labpool.wording import listed


@require_POST
@needs(Role.TECHNICIAN, "mark a batch as pooled")
def mark_pooled(request: HttpRequest, pk: int) -> HttpResponse:
    return redirect(batches.mark_pooled(user=user_of(request), batch=batch_or_404(pk)))


@needs(Role.TECHNICIAN, "cancel a batch")
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    batch, form = batch_or_404(pk), ReasonForm(posted(request))
    if form.is_valid():
        with refusals_on(form):
            batches.cancel_batch(user=user_of(request), batch=batch, reason=form.cleaned_data["reason"])
            messages.success(request, f"{batch} is cancelled, and its specimens are waiting again.")
            return redirect("home")
    context = {
        "title": f"Cancel batch {pk}",
        "lead": "Its specimens go back to waiting. Throw away its printouts and any pools already made.",
        "form": form,
        "submit": "Cancel the batch",
        "danger": True,
        "back": batch.get_absolute_url(),
    }
    return render(request, "form_page.html", context)


@require_POST
@needs(Role.TECHNICIAN, "lay out retests")
def lay_out_retests(request: HttpRequest) -> HttpResponse:
    chosen = get_list_or_404(
        Batch, pk__in=[whole_number(text) or 0 for text in request.POST.getlist("batch")]
    )
    with refusals_as_messages(request):
        laid = retests.lay_out_retests(
            user=user_of(request),
            batches=chosen,
            plate=request.POST.get("plate", ""),
            alone="alone" in request.POST,
        )
        if laid and len(chosen) > 1:
            messages.success(request, f"The retests are laid out on {listed(laid)}. Pick the tubes next.")
        if laid:
            return redirect(chosen[0].get_absolute_url() + "#retest")
    return redirect(chosen[0])


@require_POST
@needs(Role.TECHNICIAN, "test a pool again")
def repeat_pools(request: HttpRequest, pk: int) -> HttpResponse:
    batch, labels = batch_or_404(pk), request.POST.getlist("pool")
    with refusals_as_messages(request):
        laid = retests.repeat_pools(user=user_of(request), batch=batch, labels=labels)
        messages.success(request, f"The repeat is laid out on {listed(laid)}. Make it from the tubes again.")
    return redirect(batch)
