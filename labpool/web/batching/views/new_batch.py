"""Planning a batch from the waiting specimens."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from labpool.lab.models import Assay, OwnDesign, Specimen
from labpool.lab.services.background import jobs
from labpool.lab.services.batching import batches, choosing
from labpool.lab.services.planning import designs, planner
from labpool.pooling.design import Retesting, SpecialMethod
from labpool.pooling.options import Option
from labpool.refusals import Refusal
from labpool.web.batching.forms import DESIGN_PREFIX, NewBatchForm
from labpool.web.batching.views.planning_page import Context, planning_page
from labpool.web.common.forms import METHOD_SUMMARIES
from labpool.web.common.permissions import user_of
from labpool.web.common.refusals import refusals_on
from labpool.wording import counted


@planning_page
def new_batch(request: HttpRequest, assay: Assay, context: Context) -> HttpResponse:
    key = request.POST.get("request_key", "").replace("\0", "")
    if key and (made := assay.batches.filter(request_key=key).first()):
        return redirect(made)  # the second click of two
    form = context["form"] = NewBatchForm(request.POST or request.GET, assay)
    if form.is_valid():
        given = dict(form.cleaned_data)
        if request.method == "POST":
            with refusals_on(form):
                return _make(request, assay, given, min(form.waiting, given["limit"] or form.waiting))
        with refusals_on(form):
            context |= _proposal(assay, given, form.designs)
    return render(request, "batches/new.html", context)


def _make(request: HttpRequest, assay: Assay, given: dict[str, Any], size: int) -> HttpResponse:
    if given["method"].startswith(DESIGN_PREFIX):
        given = given | {"design": given["method"].removeprefix(DESIGN_PREFIX), "method": ""}
    if jobs.should_queue(size):
        return redirect(jobs.make_batch(user=user_of(request), assay=assay, **given))
    batch = batches.make_batch(user=user_of(request), assay=assay, **given)
    messages.success(request, f"{batch} is made, with {counted(batch.specimen_count, 'specimen')}.")
    if left := assay.specimens.waiting().count() if given["specimen_type"] is not None else 0:
        messages.info(
            request, f"Still waiting: {counted(left, 'specimen')}. A batch pools one specimen type."
        )
    return redirect(batch)


def _row(option: Option, urgent: int) -> dict[str, Any]:
    return {
        "option": option,
        "value": option.method,
        "name": option.method.capitalize(),
        "summary": METHOD_SUMMARIES[option.method],
        "tests": option.expected_tests + urgent,
        "strokes": option.strokes + urgent,
        "saved": 1 - (option.expected_tests + urgent) / (option.specimens + urgent),
    }


def _design_row(
    design: OwnDesign, assay: Assay, chosen: list[Specimen], override: float | None
) -> dict[str, Any]:
    taken = batches.as_many_as_fit(chosen, design)
    proposal = planner.propose_for(assay, taken, override=override)
    row = _row(designs.option_for(design, proposal), len(taken) - proposal.specimens)
    if left := len(chosen) - len(taken):
        row["summary"] += f". It takes {len(taken):,} specimens, and leaves {left:,} waiting"
    return row | {"value": DESIGN_PREFIX + design.name, "name": design.name}


def _proposal(assay: Assay, given: dict[str, Any], own: list[OwnDesign]) -> dict[str, Any]:
    specimens = choosing.choose_specimens(
        assay, cohort=given["cohort"], limit=given["limit"], specimen_type=given["specimen_type"]
    )
    proposal = planner.propose_for(assay, specimens, override=given["prevalence"])
    urgent = len(specimens) - proposal.specimens
    context: dict[str, Any] = {"proposal": proposal, "count": len(specimens), "urgent": urgent}
    if not proposal.specimens:
        return context
    plan, default = proposal.compare()
    rows, notes = [_row(option, urgent) for option in plan.options], list(proposal.limit_notes)
    for design in own:
        try:
            rows.append(_design_row(design, assay, specimens, given["prevalence"]))
        except Refusal as refusal:
            notes.append(f"{design} cannot be used. {refusal}")
    return context | {
        "reason": plan.reason,
        "default": default.method,
        "chosen": given["method"] if any(row["value"] == given["method"] for row in rows) else default.method,
        "options": rows,
        "notes": notes,
        "shows_runs": proposal.retesting == Retesting.SPLIT,
        "shows_strokes": SpecialMethod.ARRAY in proposal.permitted,
    }
