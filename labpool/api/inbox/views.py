"""The files from the watched folder."""

from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.api.common.pagination import paged
from labpool.api.common.permissions import user_of
from labpool.api.common.serializers import body_of
from labpool.api.inbox.serializers import InboxItemSerializer, InboxPlateSerializer
from labpool.lab.models import InboxItem
from labpool.lab.services.inbox import inbox


def _item(item_id: int) -> InboxItem:
    if item := InboxItem.objects.filter(pk=item_id).first():
        return item
    raise Http404("There is no such file in the inbox.")


class InboxView(APIView):
    @extend_schema(summary="The files that wait to be confirmed", responses=InboxItemSerializer(many=True))
    def get(self, request: Request) -> Response:
        return paged(request, inbox.waiting(), InboxItemSerializer)


class InboxPlateView(APIView):
    @extend_schema(
        summary="Give a file its plate", request=InboxPlateSerializer, responses=InboxItemSerializer
    )
    def post(self, request: Request, id: int) -> Response:
        item, barcode = _item(id), body_of(request, InboxPlateSerializer)["plate"]
        item = inbox.give_plate(user=user_of(request), item=item, barcode=barcode)
        return Response(InboxItemSerializer(item).data)


class InboxDismissView(APIView):
    @extend_schema(summary="Dismiss a file", request=None, responses=InboxItemSerializer)
    def post(self, request: Request, id: int) -> Response:
        inbox.dismiss(user=user_of(request), items=[_item(id)])
        return Response(InboxItemSerializer(_item(id)).data)
