"""Released results that have come into doubt, and that a supervisor lets stand or withdraws."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST, require_safe

from labpool.accounts.models import Role
from labpool.lab.services.deciding import look_back
from labpool.web.common.lookups import batch_or_404
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_as_messages
from labpool.web.common.requests import whole_number
from labpool.wording import counted

MOST_SHOWN = 1000


@require_safe
def look_back_page(request: HttpRequest) -> HttpResponse:
    unsettled = look_back.unsettled()
    groups: dict[tuple[int, str], dict[str, Any]] = {}
    for item in unsettled[:MOST_SHOWN]:
        blank = {"batch": item.batch_id, "message": item.message, "results": {}}
        results = groups.setdefault((item.batch_id, item.message), blank)["results"]
        results.setdefault(item.release.specimen_id, []).append(item.release)
    context = {"groups": groups.values(), "more": max(unsettled.count() - MOST_SHOWN, 0)}
    return render(request, "review/look_back.html", context)


@require_POST
@needs(Role.SUPERVISOR, "look back on released results")
def settle(request: HttpRequest, pk: int) -> HttpResponse:
    withdraw = "withdraw" in request.POST
    with refusals_as_messages(request):
        count = look_back.settle(
            user=user_of(request),
            batch=batch_or_404(pk),
            withdraw=withdraw,
            reason=request.POST.get("reason", ""),
            seen=request.POST.get("seen", ""),
            specimen_ids={whole_number(text) or 0 for text in request.POST.getlist("specimen")},
        )
        verb = "are withdrawn. Tell whoever received them" if withdraw else "stand"
        messages.success(request, f"The results of {counted(count, 'specimen')} {verb}.")
    return redirect("look_back")
