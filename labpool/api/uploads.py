"""The files that were uploaded, and the columns that users picked for them."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ViewSet

from labpool.accounts.models import Role
from labpool.api.access import user_of
from labpool.api.inputs import AnySerializer
from labpool.api.listing import Filters, filtered
from labpool.api.paging import paged
from labpool.api.schema import files
from labpool.lab.http import upload_response
from labpool.lab.models import Layout, Upload
from labpool.lab.services.files import uploads


class UploadSerializer(AnySerializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    size = serializers.IntegerField(help_text="In bytes.")
    sha256 = serializers.CharField()
    uploaded_at = serializers.DateTimeField()
    uploaded_by = serializers.CharField(source="uploaded_by.username", allow_null=True)


class LayoutSerializer(AnySerializer):
    id = serializers.IntegerField()
    kind = serializers.ChoiceField(Layout.Kind.values)
    columns = serializers.DictField(child=serializers.CharField())


class Uploads(ViewSet):
    lookup_value_converter = "int"

    @extend_schema(summary="List uploaded files", parameters=[Filters], responses=UploadSerializer(many=True))
    def list(self, request: Request) -> Response:
        return paged(
            request,
            filtered(request, Upload.objects.select_related("uploaded_by"), Filters),
            UploadSerializer,
        )

    @extend_schema(summary="The file as it was uploaded", responses=files("application/octet-stream"))
    @action(detail=True)
    def file(self, request: Request, pk: int) -> HttpResponse:
        return upload_response(get_object_or_404(Upload, pk=pk))


@extend_schema(tags=["uploads"])
class Layouts(ViewSet):
    lookup_value_converter = "int"
    write_role = Role.SUPERVISOR

    @extend_schema(summary="List remembered choices of columns", responses=LayoutSerializer(many=True))
    def list(self, request: Request) -> Response:
        return paged(request, Layout.objects.order_by("id"), LayoutSerializer)

    @extend_schema(summary="Forget a choice of columns", responses={204: None})
    def destroy(self, request: Request, pk: int) -> Response:
        uploads.forget_layout(user=user_of(request), layout=get_object_or_404(Layout, pk=pk))
        return Response(status=204)
