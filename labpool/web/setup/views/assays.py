"""Listing, setting up and editing assays."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from labpool.accounts.models import Role
from labpool.lab.models import Assay, TargetMapping
from labpool.lab.presets import PRESETS
from labpool.lab.services.setup import assays
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_on
from labpool.web.common.requests import posted
from labpool.web.setup.forms.assays import AssayForm


@require_safe
def assay_list(request: HttpRequest) -> HttpResponse:
    return render(request, "assays/list.html", {"assays": Assay.objects.order_by("-is_active", "name")})


@needs(Role.SUPERVISOR, "set up an assay")
def new_assay(request: HttpRequest) -> HttpResponse:
    blank = Assay()
    if preset := PRESETS.get(request.GET.get("preset", "")):
        blank.name, blank.internal_control = preset.name, preset.internal_control
        blank.internal_control_kind = preset.internal_control_kind
        blank.analytes = [analyte.as_json() for analyte in preset.analytes]
    form = AssayForm(posted(request), blank)
    if form.is_valid():
        with refusals_on(form):
            assay = assays.create_assay(user=user_of(request), **form.values())
            messages.success(request, f"{assay} is set up. Register its first specimens.")
            return redirect(f"{reverse('register')}?assay={assay.pk}")
    return render(request, "assays/form.html", {"form": form, "presets": PRESETS, "preset": preset})


@needs(Role.SUPERVISOR, "edit an assay")
def edit_assay(request: HttpRequest, pk: int) -> HttpResponse:
    assay = get_object_or_404(Assay, pk=pk)
    form = AssayForm(posted(request), assay)
    if form.is_valid():
        with refusals_on(form):
            assay = assays.edit_assay(user=user_of(request), assay=assay, **form.values())
            messages.success(request, f"{assay} is saved. Batches already made keep their rules.")
            return redirect(assay)
    return render(request, "assays/form.html", {"form": form, "assay": assay})


@require_POST
@needs(Role.SUPERVISOR, "edit an assay")
def forget_target(request: HttpRequest, pk: int) -> HttpResponse:
    mapping = get_object_or_404(TargetMapping, pk=pk)
    assays.forget_target(user=user_of(request), mapping=mapping)
    messages.success(
        request, f"labpool will ask again what {mapping} is, and then show you any result that it changes."
    )
    return redirect("edit_assay", mapping.assay_id)
