"""Starting a validation study: laying one out, or uploading one that was done elsewhere."""

from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse

from labpool.accounts.models import Role
from labpool.lab.models import Assay
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.files import uploads
from labpool.lab.services.quality import study_layout, study_reading
from labpool.lab.stats import agreement
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import posted
from labpool.web.quality.forms import NewStudyForm, TableForm

supervisors_only = needs(Role.SUPERVISOR, "start a validation study")


@supervisors_only
def lay_out(request: HttpRequest, pk: int) -> HttpResponse:
    assay = get_object_or_404(Assay, pk=pk)
    form = NewStudyForm(assay, posted(request), initial={"pool_sizes": max(assay.max_pool_size, 2)})
    analyte = assay.rules.analyte_named(request.POST.get("analyte", "")) or assay.rules.analytes[0]
    offered, ticked = study_layout.recent_positives(assay, analyte.name), request.POST.getlist("ticked")
    advice = None
    if form.is_valid():
        typed = {barcode_key(item.barcode) for item in form.cleaned_data["positives"]}
        more = [p for p in offered if p.barcode in ticked and barcode_key(p.barcode) not in typed]
        values: dict[str, Any] = form.cleaned_data | {"positives": [*form.cleaned_data["positives"], *more]}
        with refusals_on(form):
            preview = "confirm" not in request.POST
            study, advice = study_layout.lay_out_study(
                user=user_of(request), assay=assay, preview=preview, **values
            )
            if not preview:
                return redirect(study)
    context = {"assay": assay, "form": form, "offered": offered, "ticked": ticked, "advice": advice}
    needed = {"needed": agreement.positives_needed(), "with_a_miss": agreement.positives_needed(1)}
    return render(request, "quality/new_study.html", context | needed | {"weak": agreement.weak_needed()})


@supervisors_only
def upload(request: HttpRequest, pk: int) -> HttpResponse:
    assay, user = get_object_or_404(Assay, pk=pk), user_of(request)
    form = TableForm(assay, posted(request), request.FILES or None)
    if form.is_valid():
        with refusals_on(form):
            values: dict[str, Any] = form.cleaned_data | {
                "file": uploads.offer_file(user=user, file=form.cleaned_data["file"])
            }
            return redirect(study_reading.upload_study(user=user, assay=assay, **values))
    context = {
        "title": "Upload a study done elsewhere",
        "lead": f"For {assay}. It changes nothing until it is approved.",
        "form": form,
        "submit": "Upload",
        "back": reverse("validations", args=[pk]),
    }
    return render(request, "form_page.html", context)
