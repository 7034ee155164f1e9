"""Planning a batch from the waiting specimens."""

import uuid
from typing import Any

from django import forms
from django.contrib import messages
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import path

from labpool.accounts.models import Role
from labpool.lab.models import Assay
from labpool.lab.services.background import jobs
from labpool.lab.services.batching import batches, plates
from labpool.lab.services.planning import planner
from labpool.pooling.design import Method
from labpool.pooling.planning import MAX_SPECIMENS
from labpool.web.forms import METHOD_SUMMARIES, PercentField, SharedPlateField
from labpool.web.support import chosen_assay, needs, refusals_on, user_of
from labpool.wording import counted


class BatchForm(forms.Form):
    cohort = forms.ChoiceField(required=False)
    limit = forms.IntegerField(
        label="At most",
        required=False,
        min_value=1,
        max_value=MAX_SPECIMENS,
        help_text="Urgent first, then oldest.",
    )
    prevalence = PercentField(label="Prevalence (%)", required=False, help_text="Empty uses the estimate.")
    method = forms.ChoiceField(
        choices=[(method.value, method.value) for method in Method], required=False, widget=forms.HiddenInput
    )
    plate = SharedPlateField()
    request_key = forms.CharField(required=False, max_length=64, widget=forms.HiddenInput)

    def __init__(self, data: Any, assay: Assay) -> None:
        super().__init__(data)
        waiting = assay.specimens.waiting().values_list("cohort").annotate(Count("id")).order_by("cohort")
        self.waiting = sum(count for _, count in waiting)
        self.cohorts = [(name, f"{name} ({count:,})") for name, count in waiting if name]
        self.fields["cohort"] = forms.ChoiceField(
            choices=[("", f"All ({self.waiting:,})"), *self.cohorts], required=False
        )
        self.fields["plate"] = SharedPlateField(plates.plates_with_room(assay, assay.rules))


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
    return redirect(batch)


def _proposal(assay: Assay, given: dict[str, Any]) -> dict[str, Any]:
    specimens = batches.choose_specimens(assay, cohort=given["cohort"], limit=given["limit"])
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


urlpatterns = [path("batches/new/", new_batch, name="new_batch")]
