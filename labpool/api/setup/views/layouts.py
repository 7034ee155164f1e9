"""The columns that users picked for their files."""

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ViewSet

from labpool.accounts.models import Role
from labpool.api.common.pagination import paged
from labpool.api.common.permissions import user_of
from labpool.api.setup.serializers.laboratory import LayoutSerializer
from labpool.lab.models import Layout
from labpool.lab.services.files import uploads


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
