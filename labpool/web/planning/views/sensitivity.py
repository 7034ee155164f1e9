"""An assay's sensitivity page: what each method finds, and what dilution costs."""

from dataclasses import asdict
from typing import Any
from uuid import UUID

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from labpool.accounts.models import Role
from labpool.formats.tables import MAX_FILE_BYTES
from labpool.lab.models import Assay, Job
from labpool.lab.services.background import jobs
from labpool.lab.services.planning import sensitivity
from labpool.lab.services.planning.overview import prevalence_of
from labpool.lab.services.planning.sensitivity import Dilution
from labpool.lab.services.setup import assays
from labpool.lab.services.setup.dilution_record import LEAST_OWN_CT_VALUES, DilutionRecord
from labpool.lab.services.setup.limits import limits_of
from labpool.web.common.charts import Chart, linear_axis, log_axis, percent_label
from labpool.web.common.permissions import require, user_of
from labpool.web.common.refusals import refusals_as_messages, refusals_on
from labpool.web.planning.forms import AccuracyForm, CtListForm, LeastForm, WhatIfForm
from labpool.web.planning.views.planner import typed_percent


def _dilution_chart(assay: Assay, found: Dilution, limit: int) -> Chart:
    missed: dict[float, float] = {cost.pool_size: cost.missed for cost in found.costs}
    largest, least = max(missed), assay.least_sensitivity
    across = log_axis("Pool size", 1, largest, [2**power for power in range(10)], "{:g}".format)
    up = linear_axis("Positives missed", [0.05, *missed.values(), 1 - (least or 1)], percent_label)
    description = (
        f"Positives missed go from {missed[1]:.0%} alone to {missed[largest]:.0%} in pools of {largest}."
    )
    chart = Chart("", description, across, up)
    chart.line(missed.items(), "double")
    if least:
        chart.level(1 - least, "danger dashed", "The most you accept")
    for size, share in missed.items():
        chart.dot((size, share), "double", f"Pools of {size}: {share:.1%} missed")
    if limit in missed:
        chart.spot(
            (limit, missed[limit]), "double", f"{missed[limit]:.0%} at your limit of {limit}", left=True
        )
    return chart


def _finished_simulation(request: HttpRequest, assay: Assay) -> Job | None:
    try:
        key = UUID(request.GET.get("job", ""))
    except ValueError:
        return None
    done = Job.objects.filter(pk=key, kind=Job.Kind.SIMULATE, state=Job.State.DONE).first()
    return done if done and done.arguments.get("assay") == assay.pk else None


def _save(request: HttpRequest, assay: Assay, accuracy: AccuracyForm, ct_list: CtListForm) -> bool:
    require(request, Role.SUPERVISOR, "edit an assay")
    user = user_of(request)
    if "remove" in request.POST:
        with refusals_as_messages(request):
            sensitivity.remove_ct_list(user=user, assay=assay)
            messages.success(request, "The uploaded Ct values are removed.")
        return True
    if ct_list.is_valid():
        with refusals_on(ct_list):
            data = ct_list.cleaned_data["file"].read(MAX_FILE_BYTES + 1)
            saved = sensitivity.upload_ct_list(user=user, assay=assay, data=data)
            messages.success(request, f"Read {len(saved.ct_values):,} Ct values.")
            return True
    if accuracy.is_valid():
        with refusals_on(accuracy):
            saved = assays.edit_assay(user=user, assay=assay, **accuracy.cleaned_data)
            largest = limits_of(saved).limits.largest_pool
            pools = f"pools of at most {largest}" if largest > 1 else "no pools"
            messages.success(request, f"Saved. New batches have {pools}.")
            return True
    return False


def _pressed(request: HttpRequest, button: str) -> tuple[Any, Any]:
    return (request.POST, request.FILES) if button in request.POST else (None, None)


def assay_sensitivity(request: HttpRequest, pk: int) -> HttpResponse:
    assay = get_object_or_404(Assay, pk=pk)
    usual = {
        "prevalence": typed_percent(prevalence_of(assay).value),
        "specimens": sensitivity.usual_specimens(assay),
    }
    batch = WhatIfForm(usual | request.GET.dict() | request.POST.dict())
    current = {name: getattr(assay, name) for name in AccuracyForm.base_fields}
    accuracy = AccuracyForm(*_pressed(request, "save"), initial=current)
    ct_list = CtListForm(*_pressed(request, "upload"))
    if "simulate" in request.POST:
        require(request, Role.TECHNICIAN, "start a simulation")
        if batch.is_valid():
            return redirect(jobs.simulate(user=user_of(request), assay=pk, **batch.cleaned_data))
    elif request.method == "POST" and _save(request, assay, accuracy, ct_list):
        return redirect("assay_sensitivity", pk)
    record = DilutionRecord(assay)
    context = {"batch": batch, "accuracy": accuracy, "ct_list": ct_list, **_what_it_allows(record)}
    if context["dilution"]:
        context["chart"] = _dilution_chart(assay, context["dilution"], context["largest"])
    if job := _finished_simulation(request, assay):
        context |= {"job": job, "comparison": job.result}
    elif batch.is_valid():
        with refusals_on(batch):
            context["comparison"] = asdict(sensitivity.compare(record, **batch.cleaned_data))
    return render(request, "overview/sensitivity.html", context | {"least_own": LEAST_OWN_CT_VALUES})


def _what_it_allows(record: DilutionRecord) -> dict[str, Any]:
    largest = limits_of(record.assay, record).limits.largest_pool
    return {"assay": record.assay, "dilution": sensitivity.dilution_of(record), "largest": largest}


@require_safe
def allowed_pool_size(request: HttpRequest, pk: int) -> HttpResponse:
    """What a least acceptable sensitivity would allow, while it is being typed. Nothing is saved."""
    assay, form = get_object_or_404(Assay, pk=pk), LeastForm(request.GET)
    if not form.is_valid():
        return render(request, "overview/allows.html", {"problem": form.errors["least_sensitivity"][0]})
    assay.least_sensitivity = form.cleaned_data["least_sensitivity"]
    return render(request, "overview/allows.html", _what_it_allows(DilutionRecord(assay)))
