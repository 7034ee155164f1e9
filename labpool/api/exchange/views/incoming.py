"""Messages that came in, and the orders and analysers' results in them."""

from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet, ReadOnlyModelViewSet

from labpool.accounts.models import Role
from labpool.api.common.lookups import assay_coded
from labpool.api.common.permissions import user_of
from labpool.api.common.serializers import ReasonSerializer, body_of
from labpool.api.exchange import serializers
from labpool.api.exchange.filters import MessageFilters, OrderFilters
from labpool.api.exchange.serializers import AnalyserTestSerializer, MessageSerializer, OrderSerializer
from labpool.formats.tables import MAX_FILE_BYTES
from labpool.lab.models import AnalyserTest, Message, Order, SampleResult
from labpool.lab.services.exchange import confirming, dismissing, matching, orders, receiving, sample_results


@extend_schema_view(
    list=extend_schema(summary="Find orders"), retrieve=extend_schema(summary="Show an order")
)
class Orders(ReadOnlyModelViewSet[Order]):
    queryset = Order.objects.select_related("subject", "submitter", "sender").prefetch_related("assay")
    serializer_class = OrderSerializer
    filterset_class = OrderFilters
    lookup_value_converter = "int"
    write_role = Role.TECHNICIAN

    @extend_schema(summary="Cancel an order whose tube will not come", request=ReasonSerializer)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: int) -> Response:
        order, reason = self.get_object(), body_of(request, ReasonSerializer)["reason"]
        return Response(
            OrderSerializer(orders.cancel_order(user=user_of(request), order=order, reason=reason)).data
        )

    @extend_schema(summary="Join an order to the tube with its barcode, even a finished one", request=None)
    @action(detail=True, methods=["post"], write_role=Role.SUPERVISOR)
    def join(self, request: Request, pk: int) -> Response:
        return Response(
            OrderSerializer(orders.join_order(user=user_of(request), order=self.get_object())).data
        )


@extend_schema_view(
    list=extend_schema(summary="List the messages that came in"),
    retrieve=extend_schema(summary="Show a message"),
)
class Messages(ReadOnlyModelViewSet[Message]):
    queryset = Message.objects.defer("body")
    serializer_class = MessageSerializer
    filterset_class = MessageFilters
    lookup_value_converter = "int"

    @extend_schema(
        summary="Upload orders or an analyser's results",
        request=serializers.MessageFileSerializer,
        responses=serializers.ReceivedSerializer,
    )
    def create(self, request: Request) -> Response:
        """HL7 or ASTM. Each message in the file is accepted or refused by itself: see its `state`."""
        file = body_of(request, serializers.MessageFileSerializer)["file"]
        receipts = receiving.receive_file(
            user=user_of(request), name=file.name, data=file.read(MAX_FILE_BYTES + 1)
        )
        return Response(
            serializers.ReceivedSerializer({"messages": [item.message for item in receipts]}).data
        )

    @extend_schema(summary="Try a refused message again", request=None)
    @action(detail=True, methods=["post"])
    def retry(self, request: Request, pk: int) -> Response:
        receiving.retry(user=user_of(request), messages=[self.get_object()])
        return self.retrieve(request)

    @extend_schema(summary="Dismiss a refused message", request=None)
    @action(detail=True, methods=["post"])
    def dismiss(self, request: Request, pk: int) -> Response:
        receiving.dismiss(user=user_of(request), messages=[self.get_object()])
        return self.retrieve(request)


class AnalyserResults(GenericViewSet[SampleResult]):
    queryset = sample_results.waiting()
    serializer_class = serializers.MatchSerializer

    @extend_schema(summary="Analysers' results that wait to be confirmed")
    def list(self, request: Request) -> Response:
        page = list(self.paginate_queryset(self.get_queryset()) or [])
        found = {match.result.pk: match for match in matching.matches(page)}
        rows = [found.get(result.pk) or matching.of_control(result) for result in page]
        return self.get_paginated_response(self.get_serializer(rows, many=True).data)

    @extend_schema(
        summary="Enter them as calls",
        request=serializers.ConfirmationSerializer,
        responses=serializers.SettledResultsSerializer,
    )
    @action(detail=False, methods=["post"])
    def confirm(self, request: Request) -> Response:
        """All or none."""
        body = body_of(request, serializers.ConfirmationSerializer)
        ids = set(body.pop("results"))
        entered = confirming.confirm(user=user_of(request), ids=ids, **body)
        return Response({"results": len(ids), "plates": [plate.barcode for plate in entered]})

    @extend_schema(
        summary="Dismiss them",
        request=serializers.DismissalSerializer,
        responses=serializers.SettledResultsSerializer,
    )
    @action(detail=False, methods=["post"])
    def dismiss(self, request: Request) -> Response:
        body = body_of(request, serializers.DismissalSerializer)
        count = dismissing.dismiss(user=user_of(request), ids=body["results"], reason=body["reason"])
        return Response({"results": count})


@extend_schema_view(list=extend_schema(summary="What analysers' tests stand for"))
class AnalyserTests(ListModelMixin, GenericViewSet[AnalyserTest]):
    queryset = AnalyserTest.objects.select_related("assay").order_by("id")
    serializer_class = AnalyserTestSerializer
    lookup_value_converter = "int"
    write_role = Role.SUPERVISOR

    @extend_schema(summary="Say what an analyser's test stands for", responses={201: AnalyserTestSerializer})
    def create(self, request: Request) -> Response:
        body = body_of(request, AnalyserTestSerializer)
        assay = assay_coded(body.pop("assay")["code"])
        meaning = sample_results.name_test(user=user_of(request), assay=assay, **body)
        return Response(AnalyserTestSerializer(meaning).data, 201)

    @extend_schema(summary="Forget it", responses={204: None})
    def destroy(self, request: Request, pk: int) -> Response:
        sample_results.forget_test(user=user_of(request), meaning=self.get_object())
        return Response(status=204)
