"""Deliveries, and a specimen's results as a message."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action, api_view
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ReadOnlyModelViewSet

from labpool.accounts.models import Role
from labpool.api.common.permissions import user_of
from labpool.api.common.schema import files
from labpool.api.common.serializers import ReasonSerializer, body_of
from labpool.api.exchange.filters import DeliveryFilters
from labpool.api.exchange.serializers import DeliverySerializer
from labpool.formats.messages import fhir, oru
from labpool.lab.http import file_response
from labpool.lab.models import Delivery, Destination, Specimen
from labpool.lab.services.exchange import deliveries, queueing, reports


@extend_schema_view(retrieve=extend_schema(summary="Show a delivery"))
class Deliveries(ReadOnlyModelViewSet[Delivery]):
    queryset = Delivery.objects.defer("body").select_related("destination", "specimen")
    serializer_class = DeliverySerializer
    filterset_class = DeliveryFilters
    lookup_value_converter = "int"
    write_role = Role.SUPERVISOR

    @extend_schema(summary="List deliveries")
    def list(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        queueing.catch_up()  # or a program that has just released would see nothing waiting
        return super().list(request)

    @extend_schema(summary="Give up a delivery", request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def abandon(self, request: Request, pk: int) -> Response:
        delivery, reason = self.get_object(), body_of(request, ReasonSerializer)["reason"]
        deliveries.abandon(user=user_of(request), delivery=delivery, reason=reason)
        return self.retrieve(request)


@extend_schema(
    operation_id="specimens_result_hl7",
    summary="Its latest released results, as ORU^R01",
    responses=files(oru.MEDIA_TYPE),
)
@api_view(["GET"])
def result_hl7(request: Request, pk: int) -> HttpResponse:
    return file_response(reports.latest(get_object_or_404(Specimen, pk=pk), Destination.Format.HL7))


@extend_schema(
    operation_id="specimens_result_fhir",
    summary="Its latest released results, as a FHIR R4 bundle",
    responses={(200, fhir.MEDIA_TYPE): {"type": "object"}},
)
@api_view(["GET"])
def result_fhir(request: Request, pk: int) -> HttpResponse:
    return file_response(reports.latest(get_object_or_404(Specimen, pk=pk), Destination.Format.FHIR))
