"""Plates, and entering their results."""

from dataclasses import fields
from typing import Any

from drf_spectacular.utils import PolymorphicProxySerializer, extend_schema, extend_schema_view
from rest_framework.decorators import action
from rest_framework.exceptions import NotFound
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from labpool.api.common.idempotency import key_parameter, request_key
from labpool.api.common.lookups import plate_barcoded
from labpool.api.common.pagination import paged
from labpool.api.common.permissions import user_of
from labpool.api.common.schema import MULTIPART
from labpool.api.common.serializers import ReasonSerializer, body_of
from labpool.api.entry.filters import PlateFilters
from labpool.api.entry.serializers.plates import (
    AliasSerializer,
    DiscardingSerializer,
    NewPlateSerializer,
    PlateInFullSerializer,
    PlateSerializer,
    StampedSerializer,
    VoidingSerializer,
)
from labpool.api.entry.serializers.results import (
    CallsSerializer,
    ChangesSerializer,
    EnteredSerializer,
    ResultsFileSerializer,
    RunSerializer,
    StoredResultsSerializer,
)
from labpool.api.entry.shown import shown_plate, shown_runs
from labpool.formats.results.columns import RESULT_COLUMNS
from labpool.lab.models import Plate, Upload
from labpool.lab.services.batching import aliases
from labpool.lab.services.bench import stamping
from labpool.lab.services.entry import discarding, results, results_import, seen_files, voiding
from labpool.lab.services.entry.file_checks import DoesNotFit
from labpool.lab.services.entry.runs import Entered, NeedsReason
from labpool.lab.services.files import uploads
from labpool.lab.services.inbox import inbox
from labpool.refusals import Forbidden, Refusal

CALLS_OR_UPLOAD = PolymorphicProxySerializer("Results", [CallsSerializer, StoredResultsSerializer], None)


def _import(**given: Any) -> Entered:
    try:
        return results_import.import_results(**given)
    except Refusal as refusal:
        if not (isinstance(refusal, DoesNotFit | NeedsReason | Forbidden) or given["plate"].voided_at):
            raise
        # A note may change the plate's version, which a program would send again with its reason.
        will_go_on = isinstance(refusal, NeedsReason) and given.get("version") is not None
        if given["user"].is_technician and not (given.get("preview") or will_go_on):
            seen_files.note(
                **{name: given[name] for name in ("user", "plate", "upload", "columns") if name in given}
            )
        raise


def _stored(pk: int) -> Upload:
    if upload := Upload.objects.filter(pk=pk).first():
        return upload
    raise Refusal(f"There is no upload {pk}.", field="upload")


def _in_full(plate: Plate) -> Response:
    return Response(PlateInFullSerializer(shown_plate(plate)).data)


def _shown(entered: Entered, *, preview: bool) -> Response:
    calls = [
        {"position": position, "analyte": analyte, "call": called.call, "ct": called.ct}
        for (position, analyte), called in entered.calls.items()
    ]
    answer = {field.name: getattr(entered, field.name) for field in fields(entered)}
    return Response(EnteredSerializer(answer | {"calls": calls, "preview": preview}).data)


@extend_schema_view(list=extend_schema(summary="List plates"))
class Plates(ListModelMixin, GenericViewSet[Plate]):
    queryset = Plate.objects.prefetch_related("assay")
    serializer_class = PlateSerializer
    filterset_class = PlateFilters
    lookup_field = "barcode"
    lookup_value_converter = "str"
    column_roles = RESULT_COLUMNS

    @extend_schema(
        summary="Make a PCR plate",
        parameters=[key_parameter("A key that was used before gives that plate again.")],
        request=NewPlateSerializer,
        responses={201: StampedSerializer},
    )
    def create(self, request: Request) -> Response:
        """A copy of one plate, or up to four of 96 wells in one of 384. They then take no more tubes."""
        options = body_of(request, NewPlateSerializer)
        made = stamping.make_pcr_plate(user=user_of(request), request_key=request_key(request), **options)
        inbox.look_again()
        return Response(StampedSerializer(shown_plate(made.plate, warnings=made.warnings)).data, 201)

    @extend_schema(summary="Show a plate's wells", responses=PlateInFullSerializer)
    def retrieve(self, request: Request, barcode: str) -> Response:
        return _in_full(plate_barcoded(barcode))

    @extend_schema(
        summary="Give a plate the barcode that it came with",
        request=AliasSerializer,
        responses=PlateInFullSerializer,
    )
    @action(detail=True, methods=["post"])
    def alias(self, request: Request, barcode: str) -> Response:
        """It then stands for the plate in every address, scan and file."""
        plate, options = plate_barcoded(barcode), body_of(request, AliasSerializer)
        plate = aliases.give_alias(user=user_of(request), plate=plate, **options)
        inbox.look_again()
        return _in_full(plate)

    @extend_schema(summary="Take it away again", request=ReasonSerializer, responses=PlateInFullSerializer)
    @action(detail=True, methods=["post"], url_path="alias/remove")
    def remove_alias(self, request: Request, barcode: str) -> Response:
        plate, options = plate_barcoded(barcode), body_of(request, ReasonSerializer)
        return _in_full(aliases.remove_alias(user=user_of(request), plate=plate, **options))

    @extend_schema(
        summary="Enter calls, or import the instrument's file",
        parameters=[
            key_parameter("With `new_run`: a key that was used before adds to that run, and starts none.")
        ],
        request={"application/json": CALLS_OR_UPLOAD, MULTIPART: ResultsFileSerializer},
        responses=EnteredSerializer,
    )
    @action(detail=True, methods=["post"])
    def results(self, request: Request, barcode: str) -> Response:
        """Adds to the current run. Changing an earlier call takes a `reason`, and answers 409 without one.
        The same calls again change nothing. A run whose controls fail is kept too: read its `status`."""
        user, plate = user_of(request), plate_barcoded(barcode)
        on: dict[str, Any] = {"user": user, "plate": plate, "request_key": request_key(request)}
        if request.content_type.lower().startswith(MULTIPART):
            options = body_of(request, ResultsFileSerializer)
            offered = uploads.offer_file(user=user, file=options.pop("file"))
            entered = _import(**on, upload=offered, **options)
        elif isinstance(request.data, dict) and "upload" in request.data:
            options = body_of(request, StoredResultsSerializer)
            upload = _stored(options.pop("upload"))
            entered = _import(**on, upload=upload, **options)
        else:
            options = body_of(request, CallsSerializer)
            entered = results.enter_calls(**on, entries=options.pop("wells"), **options)
        return _shown(entered, preview=options.get("preview", False))

    @extend_schema(summary="List a plate's runs, calls and Ct values", responses=RunSerializer(many=True))
    @action(detail=True)
    def runs(self, request: Request, barcode: str) -> Response:
        return paged(request, shown_runs(plate_barcoded(barcode)), RunSerializer)

    @extend_schema(
        summary="Void wells, or the plate",
        request=VoidingSerializer,
        responses=ChangesSerializer,
    )
    @action(detail=True, methods=["post"])
    def void(self, request: Request, barcode: str) -> Response:
        """A voided well counts as invalid."""
        plate, options = plate_barcoded(barcode), body_of(request, VoidingSerializer)
        changes = voiding.void(user=user_of(request), plate=plate, **options)
        return Response(ChangesSerializer({"changes": changes}).data)

    @extend_schema(summary="Discard a run", request=DiscardingSerializer, responses=ChangesSerializer)
    @action(detail=True, methods=["post"], url_path="runs/<int:number>/discard")
    def discard(self, request: Request, barcode: str, number: int) -> Response:
        """It stays on record, its calls stop counting, and its files may be used on another plate."""
        plate, options = plate_barcoded(barcode), body_of(request, DiscardingSerializer)
        if not plate.runs.filter(number=number).exists():
            raise NotFound(f"{plate} has no run {number}.")
        changes = discarding.discard_run(user=user_of(request), plate=plate, number=number, **options)
        return Response(ChangesSerializer({"changes": changes}).data)
