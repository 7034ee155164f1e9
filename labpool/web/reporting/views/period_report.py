"""The report for a submitter or a cohort over a period."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from labpool.lab.http import file_response
from labpool.lab.services.reporting.machine_files import refusing_unwritable
from labpool.lab.services.reporting.period_report import Period, period_report, specimens_in
from labpool.refusals import Refusal
from labpool.web.common.refusals import refusals_on
from labpool.web.reporting.forms import PeriodForm

FORMATS = {"pdf": "Report (PDF)", "xlsx": "Excel", "csv": "CSV"}


@require_safe
def report_page(request: HttpRequest) -> HttpResponse:
    extension = request.GET.get("as", "")
    form = PeriodForm(request.GET if extension in FORMATS else None, initial=request.GET.dict())
    if form.is_valid():
        with refusals_on(form), refusing_unwritable():
            period = Period(**form.cleaned_data)
            if not specimens_in(period).exists():
                raise Refusal(f"No such specimen was {period.dated} on these days.")
            return file_response(period_report(period, extension))
    return render(request, "reports/period.html", {"form": form, "formats": FORMATS})
