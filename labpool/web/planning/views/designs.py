"""An assay's own designs."""

from dataclasses import replace

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from labpool.accounts.models import Role
from labpool.formats.tables import MAX_FILE_BYTES
from labpool.lab.models import Assay, OwnDesign
from labpool.lab.services.planning import designs, planner
from labpool.web.common.permissions import needs, require, user_of
from labpool.web.common.refusals import refusals_on
from labpool.web.planning.forms import DesignForm


def assay_designs(request: HttpRequest, pk: int) -> HttpResponse:
    assay, form = get_object_or_404(Assay, pk=pk), DesignForm()
    if request.method == "POST":
        require(request, Role.SUPERVISOR, "add a design")
        form = DesignForm(request.POST, request.FILES)
        if form.is_valid():
            with refusals_on(form):
                name, data = form.cleaned_data["name"], form.cleaned_data["file"].read(MAX_FILE_BYTES + 1)
                added = designs.add_design(user=user_of(request), assay=assay, name=name, data=data)
                messages.success(request, f"{added} is added.")
                return redirect("assay_designs", pk)
    proposal = planner.propose(assay, 0)
    rows = [
        (
            designs.appraise(design, proposal),
            replace(proposal, specimens=design.specimen_count).default_option(),
        )
        for design in designs.designs_of(assay)
    ]
    context = {"assay": assay, "form": form, "rows": rows, "tab": "designs"}
    return render(request, "overview/designs.html", context)


@require_POST
@needs(Role.SUPERVISOR, "retire a design")
def retire_design(request: HttpRequest, pk: int, design: int) -> HttpResponse:
    found = get_object_or_404(OwnDesign, assay=pk, pk=design)
    designs.retire_design(user=user_of(request), design=found)
    messages.success(request, f"{found} is retired. Its batches keep their pools.")
    return redirect("assay_designs", pk)
