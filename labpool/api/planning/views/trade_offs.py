"""Tests against positives found."""

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from labpool.api.common.serializers import query_of
from labpool.api.planning.serializers.figures import SensitivityQuerySerializer
from labpool.api.planning.serializers.trade_offs import TradeOffsSerializer
from labpool.lab.models import Assay
from labpool.lab.services.planning.trade_offs import picture_of


@extend_schema(
    summary="Tests against positives found, for every method, pool size and way of retesting",
    parameters=[SensitivityQuerySerializer],
    responses=TradeOffsSerializer,
)
@api_view()
def trade_offs(request: Request, id: int) -> Response:
    picture = picture_of(get_object_or_404(Assay, pk=id), **query_of(request, SensitivityQuerySerializer))
    return Response(TradeOffsSerializer(picture).data)
