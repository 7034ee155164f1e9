"""Planning all the waiting specimens at once, where their cohorts differ."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from labpool.lab.models import Assay
from labpool.lab.services.background import jobs
from labpool.lab.services.batching import queue
from labpool.web.batching.forms import QueueForm
from labpool.web.batching.views.planning_page import Context, planning_page
from labpool.web.common.permissions import user_of
from labpool.web.common.refusals import refusals_on
from labpool.wording import listed


@planning_page
def plan_queue(request: HttpRequest, assay: Assay, context: Context) -> HttpResponse:
    form = context["form"] = QueueForm(request.POST or request.GET, assay)
    if form.is_valid():
        with refusals_on(form):
            if request.method == "POST":
                return _make(request, assay, form)
            context["queue"] = queue.propose_queue(assay, form.prevalences)
    template = "batches/queue_hint.html" if "hint" in request.GET else "batches/queue.html"
    return render(request, template, context)


def _make(request: HttpRequest, assay: Assay, form: QueueForm) -> HttpResponse:
    given = {name: form.cleaned_data[name] for name in ("plate", "request_key")}
    given |= {"user": user_of(request), "assay": assay, "prevalences": form.prevalences}
    if jobs.should_queue(assay.specimens.waiting().count()):
        return redirect(jobs.make_queue(**given))
    made = queue.make_queue(**given)
    messages.success(request, f"{listed(made)} {'are' if len(made) > 1 else 'is'} made.")
    return redirect("home") if len(made) > 1 else redirect(made[0])
