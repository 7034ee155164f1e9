"""The files from the watched folder."""

from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.api.access import user_of
from labpool.api.inputs import AnySerializer, Barcode, Body, body_of
from labpool.api.paging import paged
from labpool.lab.models import InboxItem
from labpool.lab.services.inbox import inbox


class InboxItemSerializer(AnySerializer):
    id = serializers.IntegerField()
    name = serializers.CharField(help_text="Its path in the watched folder.")
    found_at = serializers.DateTimeField()
    plate = serializers.CharField(allow_null=True)
    note = serializers.CharField(help_text="How its plate was found, or why it has none.")
    readable = serializers.BooleanField()
    upload = serializers.IntegerField(source="upload_id", allow_null=True)
    page = serializers.CharField(source="get_absolute_url", help_text="Where a technician confirms it.")
    dismissed_at = serializers.DateTimeField(allow_null=True)


class InboxPlateSerializer(Body):
    plate = Barcode(max_length=64)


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
