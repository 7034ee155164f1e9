"""The files that were uploaded."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.viewsets import GenericViewSet

from labpool.api.common.filters import Filters
from labpool.api.common.schema import files
from labpool.api.reporting.serializers import UploadSerializer
from labpool.lab.http import upload_response
from labpool.lab.models import Upload


@extend_schema_view(list=extend_schema(summary="List uploaded files"))
class Uploads(ListModelMixin, GenericViewSet[Upload]):
    queryset = Upload.objects.select_related("uploaded_by")
    serializer_class = UploadSerializer
    filterset_class = Filters
    lookup_value_converter = "int"

    @extend_schema(summary="The file as it was uploaded", responses=files("application/octet-stream"))
    @action(detail=True)
    def file(self, request: Request, pk: int) -> HttpResponse:
        return upload_response(get_object_or_404(Upload, pk=pk))
