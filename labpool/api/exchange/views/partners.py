"""The exchange's settings, senders and destinations."""

from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView
from rest_framework.viewsets import ReadOnlyModelViewSet

from labpool.accounts.models import Role
from labpool.api.common.permissions import user_of
from labpool.api.common.serializers import body_of
from labpool.api.exchange.serializers import (
    DestinationSerializer,
    ExchangeSettingsSerializer,
    NewDestinationSerializer,
    NewSenderSerializer,
    SenderSerializer,
)
from labpool.lab.models import Destination, Exchange, Sender
from labpool.lab.services.exchange import deliveries, partners


class Settings(APIView):
    write_role = Role.ADMIN

    @extend_schema(summary="Show the exchange's settings", responses=ExchangeSettingsSerializer)
    def get(self, request: Request) -> Response:
        row = Exchange.get()
        return Response(
            {"on": partners.is_on(), "keep_days": row.keep_days, "overdue_hours": row.overdue_hours}
        )

    @extend_schema(
        summary="Change them, and turn it on",
        request=ExchangeSettingsSerializer,
        responses=ExchangeSettingsSerializer,
    )
    def patch(self, request: Request) -> Response:
        partners.save_settings(user=user_of(request), **body_of(request, ExchangeSettingsSerializer))
        return self.get(request)


@extend_schema_view(
    list=extend_schema(summary="List senders"), retrieve=extend_schema(summary="Show a sender")
)
class Senders(ReadOnlyModelViewSet[Sender]):
    queryset = Sender.objects.order_by("id")
    serializer_class = SenderSerializer
    lookup_value_converter = "int"
    write_role = Role.ADMIN

    @extend_schema(summary="Add a sender", request=NewSenderSerializer, responses={201: SenderSerializer})
    def create(self, request: Request) -> Response:
        sender = partners.save_sender(user=user_of(request), **body_of(request, NewSenderSerializer))
        return Response(self.get_serializer(sender).data, 201)

    @extend_schema(summary="Change a sender", request=NewSenderSerializer, responses=SenderSerializer)
    def partial_update(self, request: Request, pk: int) -> Response:
        sender, values = self.get_object(), body_of(request, NewSenderSerializer, partial=True)
        sender = partners.save_sender(user=user_of(request), sender=sender, **values)
        return Response(self.get_serializer(sender).data)


@extend_schema_view(
    list=extend_schema(summary="List destinations"), retrieve=extend_schema(summary="Show a destination")
)
class Destinations(ReadOnlyModelViewSet[Destination]):
    queryset = partners.destinations()
    serializer_class = DestinationSerializer
    lookup_value_converter = "int"
    write_role = Role.ADMIN

    def _saved(self, request: Request, destination: Destination | None) -> Any:
        values = body_of(request, NewDestinationSerializer, partial=destination is not None)
        saved = partners.save_destination(user=user_of(request), destination=destination, **values)
        return self.get_serializer(saved).data

    @extend_schema(
        summary="Add a destination", request=NewDestinationSerializer, responses={201: DestinationSerializer}
    )
    def create(self, request: Request) -> Response:
        """It gets what is released from now on."""
        return Response(self._saved(request, None), 201)

    @extend_schema(
        summary="Change or pause a destination",
        request=NewDestinationSerializer,
        responses=DestinationSerializer,
    )
    def partial_update(self, request: Request, pk: int) -> Response:
        return Response(self._saved(request, self.get_object()))

    @extend_schema(summary="Remove a destination", responses={204: None})
    def destroy(self, request: Request, pk: int) -> Response:
        """What it has not had is abandoned."""
        partners.remove_destination(user=user_of(request), destination=self.get_object())
        return Response(status=204)

    @extend_schema(summary="Try its deliveries again now", request=None, responses=DestinationSerializer)
    @action(detail=True, methods=["post"], write_role=Role.TECHNICIAN)
    def retry(self, request: Request, pk: int) -> Response:
        deliveries.retry_now(user=user_of(request), destination=self.get_object())
        return Response(self.get_serializer(self.get_object()).data)
