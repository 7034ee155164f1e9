"""The files that were uploaded."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ViewSet

from labpool.api.common.filters import Filters, filtered
from labpool.api.common.pagination import paged
from labpool.api.common.schema import files
from labpool.api.reporting.serializers import UploadSerializer
from labpool.lab.http import upload_response
from labpool.lab.models import Upload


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
