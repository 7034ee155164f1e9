"""Guided pipetting of an array, stroke by stroke."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.api.common.fields import Barcode
from labpool.api.common.lookups import plate_barcoded
from labpool.api.common.pagination import paged
from labpool.api.common.permissions import user_of
from labpool.api.common.serializers import AnySerializer, StrictSerializer, body_of
from labpool.lab.services.bench import guide_strokes

TAGS = ["bench"]


class TipSerializer(AnySerializer):
    barcode = serializers.CharField()
    position = serializers.CharField()
    pool = serializers.CharField()
    well = serializers.CharField()
    volume_ul = serializers.FloatField(source="volume")


class StrokeSerializer(AnySerializer):
    key = serializers.CharField(help_text="Changes when a tube of the stroke is moved, closed or missed.")
    batch = serializers.IntegerField()
    stroke = serializers.IntegerField(source="stroke.number", help_text="As on the batch's worksheet.")
    rack = serializers.CharField(source="stroke.rack")
    done = serializers.BooleanField(source="is_done")
    transfers = TipSerializer(many=True, source="stroke.transfers", help_text="Until it is done, those due.")


class StrokeKeySerializer(StrictSerializer):
    key = serializers.CharField(max_length=64)


class ConfirmedStrokeSerializer(StrokeKeySerializer):
    rack = Barcode(max_length=200, help_text="The barcode of the rack at hand, or of any tube in it.")
    missed = serializers.ListField(
        child=Barcode(max_length=200), required=False, max_length=8, help_text="Tubes that gave nothing."
    )


class Strokes(APIView):
    @extend_schema(tags=TAGS, responses=StrokeSerializer(many=True))
    def get(self, request: Request, barcode: str) -> Response:
        """The strokes that fill the plate's arrays."""
        return paged(request, guide_strokes.guided_strokes(plate_barcoded(barcode)), StrokeSerializer)

    @extend_schema(tags=TAGS, request=ConfirmedStrokeSerializer, responses={204: None})
    def post(self, request: Request, barcode: str) -> Response:
        """Record a stroke's transfers. The caller answers for its being the plate at hand."""
        plate, given = plate_barcoded(barcode), body_of(request, ConfirmedStrokeSerializer)
        guide_strokes.confirm(user=user_of(request), plate=plate, **given)
        return Response(status=204)


class UndoStroke(APIView):
    @extend_schema(tags=TAGS, request=StrokeKeySerializer, responses={204: None})
    def post(self, request: Request, barcode: str) -> Response:
        """Take back a stroke."""
        plate, given = plate_barcoded(barcode), body_of(request, StrokeKeySerializer)
        guide_strokes.undo(user=user_of(request), plate=plate, **given)
        return Response(status=204)
