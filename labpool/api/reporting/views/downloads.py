"""Files: worksheets, lists, reports, plate maps, and those for robots and instruments."""

from collections.abc import Callable
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import URLPattern, path
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request

from labpool.api.common.choices import OUTCOMES, STANDINGS
from labpool.api.common.lookups import plate_barcoded
from labpool.api.common.permissions import user_of
from labpool.api.common.queued import QueuedSerializer, queued
from labpool.api.common.schema import files
from labpool.api.common.serializers import query_of
from labpool.api.reporting.serializers import (
    InstrumentQuerySerializer,
    ReportQuerySerializer,
    RobotQuerySerializer,
    WorklistQuerySerializer,
)
from labpool.lab.http import file_response
from labpool.lab.models import Batch, Specimen, Well
from labpool.lab.services.background import jobs
from labpool.lab.services.common.plates import plates_of
from labpool.lab.services.reporting import documents, machine_files
from labpool.lab.services.reporting.documents import MEDIA_TYPES
from labpool.refusals import Conflict

PDF = files(MEDIA_TYPES["pdf"])
MACHINE_FILE = files("text/plain", "text/csv", "text/x-python")


def rows_of(texts: str, **others: dict[str, Any]) -> dict[str, Any]:
    """The schema of a table whose columns are text, apart from the `others`."""
    columns = {name: {"type": "string"} for name in texts.split()} | others
    return {"type": "array", "items": {"type": "object", "properties": columns, "required": list(columns)}}


TABLES = {
    "worksheet": (
        "The worksheet: a row for each transfer",
        rows_of("barcode rack position pool plate well", volume_ul={"type": "number"}),
    ),
    "retests": (
        "The retest list",
        rows_of("barcode rack position reason plate well", volume_ul={"type": "number"}),
    ),
    "results": (
        "The results: a row for each specimen and analyte",
        rows_of(
            "barcode analyte reason released_at released_by replaces note reference cohort "
            "collected_at registered_at assay lab",
            outcome={"type": "string", "enum": OUTCOMES},
            status={"type": "string", "enum": STANDINGS},
            pool_size={"type": "integer", "nullable": True},
            batch={"type": "integer"},
        ),
    ),
}


def table_route(name: str, extension: str) -> URLPattern:
    summary, rows = TABLES[name]
    responses = {200: rows} if extension == "json" else files(MEDIA_TYPES[extension])
    if extension in jobs.SLOW_FORMATS:
        responses[202] = QueuedSerializer

    @extend_schema(operation_id=f"batches_{name}_{extension}", summary=summary, responses=responses)
    @api_view()
    def table(request: Request, pk: int) -> HttpResponse:
        batch = get_object_or_404(Batch, pk=pk)
        if jobs.should_queue_document(batch, name, extension):
            return queued(
                jobs.batch_document(user=user_of(request), batch=batch, name=name, extension=extension)
            )
        return file_response(documents.batch_document(batch, name, extension))

    return path(f"batches/<int:pk>/{name}.{extension}", table, name=f"batches-{name}-{extension}")


def _pdf(operation_id: str, summary: str) -> Callable[[Any], Any]:
    return extend_schema(operation_id=operation_id, summary=summary, responses=PDF)


@_pdf("batches_map_pdf", "The maps of all a batch's plates")
@api_view()
def batch_map(request: Request, pk: int) -> HttpResponse:
    return file_response(documents.plate_map(plates_of(get_object_or_404(Batch, pk=pk)), f"batch-{pk}"))


@extend_schema(
    summary="A robot's worklist for a batch", parameters=[WorklistQuerySerializer], responses=MACHINE_FILE
)
@api_view()
def batch_worklist(request: Request, pk: int) -> HttpResponse:
    batch, given = get_object_or_404(Batch, pk=pk), query_of(request, WorklistQuerySerializer)
    return file_response(
        machine_files.batch_worklist(batch, given.get("robot", ""), Well.Stage(given["stage"]))
    )


@_pdf("plates_map_pdf", "The plate map")
@api_view()
def plate_map(request: Request, barcode: str) -> HttpResponse:
    return file_response(documents.map_of(plate_barcoded(barcode)))


@_pdf("plates_worksheet_pdf", "The worksheet for all that goes onto a plate")
@api_view()
def plate_worksheet(request: Request, barcode: str) -> HttpResponse:
    return file_response(documents.plate_worksheet(plate_barcoded(barcode)))


@extend_schema(
    summary="A robot's worklist for a plate", parameters=[RobotQuerySerializer], responses=MACHINE_FILE
)
@api_view()
def plate_worklist(request: Request, barcode: str) -> HttpResponse:
    return file_response(
        machine_files.plate_worklist(plate_barcoded(barcode), **query_of(request, RobotQuerySerializer))
    )


@extend_schema(
    summary="The instrument's set-up file", parameters=[InstrumentQuerySerializer], responses=MACHINE_FILE
)
@api_view()
def plate_setup(request: Request, barcode: str) -> HttpResponse:
    return file_response(
        machine_files.setup_file(plate_barcoded(barcode), **query_of(request, InstrumentQuerySerializer))
    )


@_pdf("specimens_report_pdf", "A specimen's report")
@extend_schema(parameters=[ReportQuerySerializer])
@api_view()
def specimen_report(request: Request, pk: int) -> HttpResponse:
    specimen, query = get_object_or_404(Specimen, pk=pk), query_of(request, ReportQuerySerializer)
    if specimen.status == Specimen.Status.REJECTED and not query["rejected"]:
        raise Conflict(f"{specimen} was rejected. For a report that says so, ask with rejected=true.")
    return file_response(documents.specimen_report(specimen))


@_pdf("specimens_trace_pdf", "A specimen's way over the bench")
@api_view()
def specimen_trace(request: Request, pk: int) -> HttpResponse:
    return file_response(documents.specimen_trace(get_object_or_404(Specimen, pk=pk)))
