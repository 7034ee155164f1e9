"""An assay's control charts, and the instrument and lots of a run."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_list_or_404, get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from labpool.accounts.models import Role
from labpool.lab.models import Assay
from labpool.lab.services.common import supplies
from labpool.lab.services.quality.control_charts import MOST_DAYS, USUAL_DAYS, ControlCharts
from labpool.lab.stats import westgard
from labpool.web.common.lookups import plate_or_404
from labpool.web.common.permissions import needs, user_of
from labpool.web.common.refusals import refusals_as_messages
from labpool.web.common.requests import whole_number
from labpool.web.common.supplies import posted_supplies
from labpool.web.quality.charts import control_chart

SPANS = {30: "30 days", USUAL_DAYS: "90 days", MOST_DAYS: "A year"}


@require_safe
def control_charts(request: HttpRequest, pk: int) -> HttpResponse:
    assay, asked = get_object_or_404(Assay, pk=pk), whole_number(request.GET.get("days")) or 0
    days = asked if asked in SPANS else USUAL_DAYS
    found = ControlCharts(assay, days)
    group = (request.GET.get("instrument", ""), request.GET.get("lot", ""))
    if found.groups and ("lot" not in request.GET or group not in found.groups):
        group = found.groups[0]
    context = {
        "assay": assay,
        "tab": "controls",
        "days": days,
        "spans": SPANS,
        "groups": found.groups,
        "group": group,
        "charts": [(item, control_chart(item)) for item in found.charts(*group)],
        "least": westgard.LEAST_BASELINE,
        "full": westgard.FULL_BASELINE,
    }
    return render(request, "quality/controls.html", context)


@needs(Role.TECHNICIAN, "record a run's lots")
def run_lots(request: HttpRequest, barcode: str, number: int) -> HttpResponse:
    plate = plate_or_404(barcode)
    run, reason = get_list_or_404(plate.runs, number=number)[0], request.POST.get("reason", "")
    if given := posted_supplies(request):
        with refusals_as_messages(request):
            supplies.correct(user=user_of(request), run=run, reason=reason, **given)
            messages.success(request, f"Saved the instrument and lots of run {number}.")
            return redirect(f"{plate.get_absolute_url()}?run={number}")
    own = supplies.of_run(run)
    context = {"plate": plate, "run": run, "own": own, "offered": own or supplies.last_used(plate.assay)}
    return render(request, "quality/run_lots.html", context | {"reason": reason})
