"""Planning a batch from the waiting specimens."""

import uuid
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from labpool.accounts.models import Role
from labpool.lab.models import Assay
from labpool.lab.services.background import jobs
from labpool.lab.services.batching import batches, choosing
from labpool.lab.services.planning import planner
from labpool.web.batching.forms import BatchForm
from labpool.web.common.forms import METHOD_SUMMARIES
from labpool.web.common.lookups import chosen_assay
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_on
from labpool.wording import counted


@needs(Role.TECHNICIAN, "make a batch")
def new_batch(request: HttpRequest) -> HttpResponse:
    assay, assays = chosen_assay(request)
    if assay is None:
        return redirect("home")
    if made := assay.batches.filter(
        request_key=request.POST.get("request_key", "").replace("\0", "")
    ).first():
        return redirect(made)  # the second click of two
    form = BatchForm(request.POST if request.method == "POST" else request.GET, assay)
    context: dict[str, Any] = {
        "assay": assay,
        "assays": assays,
        "form": form,
        "request_key": uuid.uuid4().hex,
    }
    if form.is_valid():
        given = dict(form.cleaned_data)
        if request.method == "POST":
            with refusals_on(form):
                return _make(request, assay, given, min(form.waiting, given["limit"] or form.waiting))
        with refusals_on(form):
            context |= _proposal(assay, given)
    return render(request, "batches/new.html", context)


def _make(request: HttpRequest, assay: Assay, given: dict[str, Any], size: int) -> HttpResponse:
    if jobs.should_queue(size):
        return redirect(jobs.make_batch(user=user_of(request), assay=assay, **given))
    batch = batches.make_batch(user=user_of(request), assay=assay, **given)
    messages.success(request, f"{batch} is made, with {counted(batch.specimen_count, 'specimen')}.")
    if left := assay.specimens.waiting().count() if given["specimen_type"] is not None else 0:
        messages.info(
            request, f"Still waiting: {counted(left, 'specimen')}. A batch pools one specimen type."
        )
    return redirect(batch)


def _proposal(assay: Assay, given: dict[str, Any]) -> dict[str, Any]:
    specimens = choosing.choose_specimens(
        assay, cohort=given["cohort"], limit=given["limit"], specimen_type=given["specimen_type"]
    )
    proposal = planner.propose_for(assay, specimens, override=given["prevalence"])
    urgent = len(specimens) - proposal.specimens
    context: dict[str, Any] = {"proposal": proposal, "count": len(specimens), "urgent": urgent}
    if proposal.specimens:
        plan, default = proposal.compare()
        context["reason"] = plan.reason
        context["default"] = default.method
        still_possible = given["method"] in (option.method for option in plan.options)
        context["chosen"] = given["method"] if still_possible else default.method
        context["options"] = [
            {
                "option": option,
                "summary": METHOD_SUMMARIES[option.method],
                "tests": option.expected_tests + urgent,
                "transfers": option.transfers + urgent,
                "saved": 1 - (option.expected_tests + urgent) / len(specimens),
            }
            for option in plan.options
        ]
    return context
