"""Assays, their presets, and the target names that they remember."""

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action, api_view
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from labpool.accounts.models import Role
from labpool.api.common.pagination import paged
from labpool.api.common.permissions import user_of
from labpool.api.common.serializers import body_of
from labpool.api.setup.filters import AssayFilters
from labpool.api.setup.serializers.assays import AssaySerializer, PresetSerializer, TargetSerializer
from labpool.lab.models import Assay
from labpool.lab.presets import PRESETS
from labpool.lab.services.setup import assays


@extend_schema_view(list=extend_schema(summary="List assays"))
class Assays(ListModelMixin, GenericViewSet[Assay]):
    queryset = Assay.objects.all()
    serializer_class = AssaySerializer
    filterset_class = AssayFilters
    lookup_value_converter = "int"
    write_role = Role.SUPERVISOR

    @extend_schema(summary="Set up an assay", request=AssaySerializer, responses={201: AssaySerializer})
    def create(self, request: Request) -> Response:
        assay = assays.create_assay(user=user_of(request), **body_of(request, AssaySerializer))
        return Response(AssaySerializer(assay).data, 201)

    @extend_schema(summary="Show an assay", responses=AssaySerializer)
    def retrieve(self, request: Request, pk: int) -> Response:
        return Response(AssaySerializer(get_object_or_404(Assay, pk=pk)).data)

    @extend_schema(summary="Edit an assay", request=AssaySerializer, responses=AssaySerializer)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Batches and plates that exist keep the rules they were made under. A list is replaced whole."""
        assay = get_object_or_404(Assay, pk=pk)
        values = body_of(request, AssaySerializer, partial=True)
        return Response(AssaySerializer(assays.edit_assay(user=user_of(request), assay=assay, **values)).data)

    @extend_schema(summary="List the target names it remembers", responses=TargetSerializer(many=True))
    @action(detail=True)
    def targets(self, request: Request, pk: int) -> Response:
        return paged(request, get_object_or_404(Assay, pk=pk).target_mappings.all(), TargetSerializer)

    @extend_schema(summary="Forget a target name", responses={204: None})
    @action(detail=True, methods=["delete"], url_path="targets/<int:target>")
    def forget_target(self, request: Request, pk: int, target: int) -> Response:
        mapping = get_object_or_404(get_object_or_404(Assay, pk=pk).target_mappings.all(), pk=target)
        assays.forget_target(user=user_of(request), mapping=mapping)
        return Response(status=204)


@extend_schema(
    summary="List starting points for an assay", tags=["assays"], responses=PresetSerializer(many=True)
)
@api_view()
def presets(request: Request) -> Response:
    rows = [
        {
            "code": code,
            "name": item.name,
            "analytes": item.analytes,
            "internal_control": item.internal_control,
        }
        for code, item in PRESETS.items()
    ]
    return paged(request, rows, PresetSerializer)
