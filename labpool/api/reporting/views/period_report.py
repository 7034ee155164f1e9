"""The report for a submitter or a cohort over a period."""

from typing import Any

from django.http import HttpResponse
from django.urls import URLPattern, path
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request

from labpool.api.common.lookups import assay_coded
from labpool.api.common.schema import files
from labpool.api.common.serializers import query_of
from labpool.api.reporting.serializers import PeriodQuerySerializer
from labpool.api.reporting.views.downloads import rows_of
from labpool.lab.http import file_response
from labpool.lab.services.reporting.documents import MEDIA_TYPES
from labpool.lab.services.reporting.machine_files import refusing_unwritable
from labpool.lab.services.reporting.period_report import COLUMNS, Period, period_report

ROWS = rows_of(" ".join(COLUMNS), pool_size={"type": "integer", "nullable": True})


def route(extension: str) -> URLPattern:
    responses: dict[Any, Any] = {200: ROWS} if extension == "json" else files(MEDIA_TYPES[extension])

    @extend_schema(
        operation_id=f"reports_results_{extension}",
        summary="The results of a submitter or a cohort over a period",
        parameters=[PeriodQuerySerializer],
        responses=responses,
    )
    @api_view()
    def report(request: Request) -> HttpResponse:
        given = query_of(request, PeriodQuerySerializer)
        assay = assay_coded(given.pop("assay")) if "assay" in given else None
        with refusing_unwritable():
            return file_response(period_report(Period(assay=assay, **given), extension))

    return path(f"reports/results.{extension}", report, name=f"reports-results-{extension}")
