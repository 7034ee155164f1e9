"""Every result that rests on a lot or an instrument, and holding those that are not out yet."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from labpool.accounts.models import Role
from labpool.lab.http import file_response
from labpool.lab.services.common.supplies import held_lots
from labpool.lab.services.quality import tracing
from labpool.web.common.pagination import newest_first
from labpool.web.common.permissions import require, user_of
from labpool.web.common.refusals import refusals_as_messages, refusals_on
from labpool.web.common.requests import posted
from labpool.web.quality.forms import HoldForm, TraceForm
from labpool.wording import counted

RUNS_SHOWN = 100


def trace(request: HttpRequest) -> HttpResponse:
    form, hold = TraceForm(request.GET or None), HoldForm(None if "lift" in request.POST else posted(request))
    if request.method == "POST":
        require(request, Role.SUPERVISOR, "hold specimens")
    context: dict[str, Any] = {"form": form, "hold": hold, "used": tracing.lately_used()}
    if form.is_valid():
        wanted = tracing.Trace(**form.cleaned_data)
        with refusals_on(form):
            if "csv" in request.GET:
                return file_response(tracing.export(wanted))
            context |= _found(request, wanted)
        if "lift" in request.POST:
            with refusals_as_messages(request):
                count = tracing.lift(user=user_of(request), trace=wanted, held_for=request.POST["lift"])
                messages.success(request, f"Lifted the hold on {counted(count, 'specimen')}.")
            return redirect(request.get_full_path())
        if hold.is_valid():
            with refusals_on(hold):
                count = tracing.hold(user=user_of(request), trace=wanted, **hold.cleaned_data)
                said = f"Held {counted(count, 'specimen')}." if count else "There was nothing left to hold."
                if wanted.lot and held_lots([wanted.lot]):
                    said += " The lot is no longer offered, and a review warns of any run that has it."
                messages.success(request, said)
                return redirect(request.get_full_path())
    return render(request, "quality/trace.html", context)


def _found(request: HttpRequest, wanted: tracing.Trace) -> dict[str, Any]:
    runs = wanted.runs().select_related("plate").prefetch_related("supplies")
    return {
        "summary": tracing.summary(wanted),
        "to_hold": tracing.to_hold(wanted),
        "can_mark": tracing.can_mark(wanted),
        "reasons_held": tracing.reasons_held(wanted),
        "runs": list({(run.plate_id, run.number): run for run in runs.order_by("-id")[:RUNS_SHOWN]}.values()),
        "page": newest_first(request, wanted.specimens().prefetch_related("assay", "outcomes")),
    }
