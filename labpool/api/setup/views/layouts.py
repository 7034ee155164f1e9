"""The columns that users picked for their files."""

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from labpool.accounts.models import Role
from labpool.api.common.permissions import user_of
from labpool.api.setup.serializers.laboratory import LayoutSerializer
from labpool.lab.models import Layout
from labpool.lab.services.files import uploads


@extend_schema(tags=["uploads"])
@extend_schema_view(list=extend_schema(summary="List remembered choices of columns"))
class Layouts(ListModelMixin, GenericViewSet[Layout]):
    queryset = Layout.objects.order_by("id")
    serializer_class = LayoutSerializer
    lookup_value_converter = "int"
    write_role = Role.SUPERVISOR

    @extend_schema(summary="Forget a choice of columns", responses={204: None})
    def destroy(self, request: Request, pk: int) -> Response:
        uploads.forget_layout(user=user_of(request), layout=get_object_or_404(Layout, pk=pk))
        return Response(status=204)
