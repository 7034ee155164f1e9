"""Guided pipetting, for a program that drives the scanner itself."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.api.bench.serializers import (
    EndingSerializer,
    PlateToFillSerializer,
    ScanInputSerializer,
    ScanSerializer,
    TransferRecordSerializer,
    TubeBarcodeSerializer,
    TubeSerializer,
    WrongScanSerializer,
)
from labpool.api.common.errors import answer_refusal
from labpool.api.common.lookups import plate_barcoded
from labpool.api.common.pagination import paged
from labpool.api.common.permissions import user_of
from labpool.api.common.serializers import body_of
from labpool.lab.services.batching import transfers
from labpool.lab.services.bench import guide
from labpool.lab.services.bench.guide_warnings import WrongScan
from labpool.lab.services.bench.guide_work import Work, plates_to_fill, standing_records

TAGS = ["bench"]


def _guide(request: Request, work: Work) -> dict[str, Any]:
    return {
        "plate": work.plate.barcode,
        "shut": work.shut,
        "tubes": work.tube_count,
        "done": work.done_count,
        "next": work.next_tube(user_of(request)),
        "controls": work.controls,
        "other_plates": [
            {"barcode": plate.barcode, "missing": n} for plate, n in work.missing_by_other_plate
        ],
    }


def _ending(request: Request, work: Work) -> Response:
    return Response(EndingSerializer(_guide(request, work) | {"missing": work.missing}).data)


class PlatesToFill(APIView):
    @extend_schema(tags=TAGS, responses=PlateToFillSerializer(many=True))
    def get(self, request: Request) -> Response:
        """The plates that wait to be filled, oldest first."""
        return paged(request, plates_to_fill(), PlateToFillSerializer)


class Guide(APIView):
    @extend_schema(tags=TAGS, responses=EndingSerializer)
    def get(self, request: Request, barcode: str) -> Response:
        """How far the plate is filled, and what is missing."""
        return _ending(request, Work(plate_barcoded(barcode)))


class Scans(APIView):
    @extend_schema(
        tags=TAGS, request=ScanInputSerializer, responses={200: ScanSerializer, 409: WrongScanSerializer}
    )
    def post(self, request: Request, barcode: str) -> Response:
        """Record a tube's transfers onto this plate. The caller answers for its being the plate at hand."""
        plate = plate_barcoded(barcode)
        try:
            scan = guide.scan(user=user_of(request), plate=plate, **body_of(request, ScanInputSerializer))
        except WrongScan as wrong:
            refused = answer_refusal(wrong, {"view": self})
            assert refused is not None
            refused.data["fault"] = wrong.fault
            return refused
        answer = {"result": scan.result, "tube": scan.tube, "notes": scan.notes}
        return Response(ScanSerializer(answer | {"guide": _guide(request, scan.work)}).data)


class Undo(APIView):
    @extend_schema(tags=TAGS, request=TubeBarcodeSerializer, responses=TubeSerializer)
    def post(self, request: Request, barcode: str) -> Response:
        """Take back a tube's scan onto this plate."""
        plate = plate_barcoded(barcode)
        tube = guide.undo(user=user_of(request), plate=plate, **body_of(request, TubeBarcodeSerializer))
        return Response(TubeSerializer(tube).data)


class Finish(APIView):
    @extend_schema(tags=TAGS, request=None, responses=EndingSerializer)
    def post(self, request: Request, barcode: str) -> Response:
        """List what is missing, and mark as pooled each batch that misses nothing."""
        work = guide.finish(user=user_of(request), plate=plate_barcoded(barcode))
        return _ending(request, work)


class Transfers(APIView):
    @extend_schema(tags=TAGS, responses=TransferRecordSerializer(many=True))
    def get(self, request: Request, barcode: str) -> Response:
        """Every transfer onto the plate in rack order, with who recorded it and when."""
        plate = plate_barcoded(barcode)
        records = standing_records().filter(well__plate=plate)
        made = {
            row[:2]: row[2:]
            for row in records.values_list("well", "specimen", "made_at", "made_by__username")
        }
        rows = [
            _transfer_row(step, *made.get((step.well.pk, step.specimen.pk), (None, None)))
            for step in transfers.steps_into(plate.wells.all(), plate.assay)
        ]
        return paged(request, rows, TransferRecordSerializer)


def _transfer_row(step: transfers.Step, made_at: object, made_by: object) -> dict[str, Any]:
    transfer = step.as_transfer()
    same = {name: getattr(transfer, name) for name in ("barcode", "rack", "position", "pool", "well")}
    return same | {"volume_ul": transfer.volume, "made_at": made_at, "made_by": made_by}
