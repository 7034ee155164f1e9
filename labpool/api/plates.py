"""Plates, and entering their results."""

from dataclasses import fields

from django.db.models import Prefetch, prefetch_related_objects
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import PolymorphicProxySerializer, extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ViewSet

from labpool.api import plate_shapes as shapes
from labpool.api.access import user_of
from labpool.api.inputs import body_of
from labpool.api.listing import filtered
from labpool.api.paging import paged
from labpool.api.schema import MULTIPART
from labpool.formats.results.columns import RESULT_COLUMNS
from labpool.lab.models import Plate, ResultsImport, Upload, Well, WellCall, WellReading
from labpool.lab.services.entry import results, results_import, voiding
from labpool.lab.services.entry.runs import Entered
from labpool.lab.services.files import uploads
from labpool.refusals import Refusal

CALLS_OR_UPLOAD = PolymorphicProxySerializer(
    "Results", [shapes.CallsSerializer, shapes.StoredResultsSerializer], None
)


def plate_barcoded(barcode: str) -> Plate:
    return get_object_or_404(Plate.objects.select_related("assay"), barcode=barcode.upper())


def _stored(pk: int) -> Upload:
    if upload := Upload.objects.filter(pk=pk).first():
        return upload
    raise Refusal(f"There is no upload {pk}.", field="upload")


def _shown(entered: Entered, *, preview: bool) -> Response:
    calls = [
        {"position": position, "analyte": analyte, "call": called.call, "ct": called.ct}
        for (position, analyte), called in entered.calls.items()
    ]
    answer = {field.name: getattr(entered, field.name) for field in fields(entered)}
    return Response(shapes.EnteredSerializer(answer | {"calls": calls, "preview": preview}).data)


class Plates(ViewSet):
    lookup_field = "barcode"
    lookup_value_converter = "str"
    column_roles = RESULT_COLUMNS

    @extend_schema(
        summary="List plates", parameters=[shapes.PlateFilters], responses=shapes.PlateSerializer(many=True)
    )
    def list(self, request: Request) -> Response:
        rows = filtered(request, Plate.objects.prefetch_related("assay"), shapes.PlateFilters)
        return paged(request, rows, shapes.PlateSerializer)

    @extend_schema(summary="Show a plate's wells", responses=shapes.PlateInFullSerializer)
    def retrieve(self, request: Request, barcode: str) -> Response:
        plate = plate_barcoded(barcode)
        prefetch_related_objects([plate], Prefetch("wells", Well.objects.order_by("id")))
        return Response(shapes.PlateInFullSerializer(plate).data)

    @extend_schema(
        summary="Enter calls, or import the instrument's file",
        request={"application/json": CALLS_OR_UPLOAD, MULTIPART: shapes.ResultsFileSerializer},
        responses=shapes.EnteredSerializer,
    )
    @action(detail=True, methods=["post"])
    def results(self, request: Request, barcode: str) -> Response:
        """Adds to the current run. Changing an earlier call takes a `reason`, and answers 409 without one.
        The same calls again change nothing. A run whose controls fail is kept too: read its `status`."""
        user, plate = user_of(request), plate_barcoded(barcode)
        if request.content_type.lower().startswith(MULTIPART):
            options = body_of(request, shapes.ResultsFileSerializer)
            offered = uploads.offer_file(user=user, file=options.pop("file"))
            entered = results_import.import_results(user=user, plate=plate, upload=offered, **options)
        elif isinstance(request.data, dict) and "upload" in request.data:
            options = body_of(request, shapes.StoredResultsSerializer)
            upload = _stored(options.pop("upload"))
            entered = results_import.import_results(user=user, plate=plate, upload=upload, **options)
        else:
            options = body_of(request, shapes.CallsSerializer)
            entered = results.enter_calls(user=user, plate=plate, entries=options.pop("wells"), **options)
        return _shown(entered, preview=options.get("preview", False))

    @extend_schema(
        summary="List a plate's runs, calls and Ct values", responses=shapes.RunSerializer(many=True)
    )
    @action(detail=True)
    def runs(self, request: Request, barcode: str) -> Response:
        calls = WellCall.objects.select_related("well", "entered_by", "superseded_by").order_by("id")
        runs = plate_barcoded(barcode).runs.select_related("started_by")
        runs = runs.prefetch_related(
            Prefetch("calls", calls),
            Prefetch("imports", ResultsImport.objects.select_related("upload").order_by("id")),
            Prefetch("imports__readings", WellReading.objects.select_related("well").order_by("id")),
        )
        return paged(request, runs, shapes.RunSerializer)

    @extend_schema(
        summary="Void wells, or the plate",
        request=shapes.VoidingSerializer,
        responses=shapes.ChangesSerializer,
    )
    @action(detail=True, methods=["post"])
    def void(self, request: Request, barcode: str) -> Response:
        """A voided well counts as invalid."""
        plate, options = plate_barcoded(barcode), body_of(request, shapes.VoidingSerializer)
        changes = voiding.void(user=user_of(request), plate=plate, **options)
        return Response(shapes.ChangesSerializer({"changes": changes}).data)
