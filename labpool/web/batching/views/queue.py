"""Planning all the waiting specimens at once, where their cohorts differ."""

import uuid
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from labpool.accounts.models import Role
from labpool.lab.services.background import jobs
from labpool.lab.services.batching import queue
from labpool.web.batching.forms import QueueForm
from labpool.web.common.lookups import chosen_assay
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_on
from labpool.wording import listed


@needs(Role.TECHNICIAN, "make a batch")
def plan_queue(request: HttpRequest) -> HttpResponse:
    assay, assays = chosen_assay(request)
    if assay is None:
        return redirect("home")
    form = QueueForm(request.POST if request.method == "POST" else request.GET, assay)
    context: dict[str, Any] = {
        "assay": assay,
        "assays": assays,
        "form": form,
        "request_key": uuid.uuid4().hex,
    }
    if form.is_valid():
        if request.method == "POST":
            with refusals_on(form):
                given = {name: form.cleaned_data[name] for name in ("plate", "request_key")}
                given |= {"user": user_of(request), "assay": assay, "prevalences": form.prevalences}
                if jobs.should_queue(assay.specimens.waiting().count()):
                    return redirect(jobs.make_queue(**given))
                made = queue.make_queue(**given)
                messages.success(request, f"{listed(made)} {'are' if len(made) > 1 else 'is'} made.")
                return redirect("home") if len(made) > 1 else redirect(made[0])
        if not form.errors:
            with refusals_on(form):
                context["queue"] = queue.propose_queue(assay, form.prevalences)
    return render(
        request, "batches/queue_hint.html" if "hint" in request.GET else "batches/queue.html", context
    )
