"""Assays, their presets, and the target names that they remember."""

from django.db import models
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action, api_view
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ViewSet

from labpool.accounts.models import Role
from labpool.api.access import user_of
from labpool.api.inputs import (
    AnySerializer,
    Body,
    Names,
    Number,
    Prevalence,
    body_of,
    optional_flag,
    optional_text,
)
from labpool.api.listing import Filters, filtered
from labpool.api.paging import paged
from labpool.lab.models import Assay, TargetMapping
from labpool.lab.presets import PRESETS
from labpool.lab.services.setup import assays
from labpool.pooling.design import Method

METHODS = [method.value for method in Method]


def _texts(help_text: str) -> serializers.ListField:
    child = serializers.CharField(max_length=100)
    return serializers.ListField(child=child, required=False, max_length=384, help_text=help_text)


class AnalyteSerializer(Body):
    name = optional_text(help_text="An only analyte takes the assay's name unless it has its own.")
    targets = _texts("As the instrument's files name them.")
    min_targets = serializers.IntegerField(required=False, min_value=1, max_value=100)
    ct_cutoff = Number(required=False, help_text="40 unless given.")
    pool_ct_cutoff = Number(required=False, help_text="`ct_cutoff` unless given.")


class AssaySerializer(Body, serializers.ModelSerializer[Assay]):
    """Volumes are in µL."""

    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        models.FloatField: Number,
    }

    code = serializers.SlugField(max_length=32)
    prevalence = Prevalence(required=False, help_text="The starting estimate.")
    methods = serializers.ListField(child=serializers.ChoiceField(METHODS), required=False, min_length=1)
    analytes = AnalyteSerializer(many=True, required=False)
    positive_control_wells = _texts("Positions. One at the plate's end unless given.")
    negative_control_wells = _texts("Positions. One at the plate's end unless given.")
    robot_settings = Names(required=False)

    class Meta:
        model = Assay
        # Named one by one, so that a new column never joins the public interface by accident.
        fields = (
            *("id", "code", "name", "is_active", "created_at"),
            *("max_pool_size", "prevalence", "methods", "clearing", "separate_releaser"),
            *("analytes", "internal_control", "internal_control_cutoff", "earliest_ct"),
            *("plate_size", "fill_order", "positive_control_wells", "negative_control_wells"),
            *("rack_size", "rack_order"),
            *("aliquot_volume", "least_pool_volume", "well_capacity", "specimen_volume", "max_aliquots"),
            *("sensitivity", "specificity", "least_sensitivity"),
            *("robot", "robot_settings", "instrument"),
        )
        extra_kwargs = {"aliquot_volume": {"required": False}}


class AssayFilters(Filters):
    code = serializers.CharField(source="code__iexact", required=False)
    is_active = optional_flag("Whether it is in use.")


class TargetSerializer(AnySerializer):
    id = serializers.IntegerField()
    name = serializers.CharField(help_text="As the instrument's files have it.")
    kind = serializers.ChoiceField(TargetMapping.Kind.values)
    analyte = serializers.CharField()
    target = serializers.CharField()


class PresetSerializer(AnySerializer):
    """A starting point for `POST assays/`. It needs the lab's own validation before use."""

    code = serializers.CharField()
    name = serializers.CharField()
    analytes = AnalyteSerializer(many=True)
    internal_control = serializers.CharField()


class Assays(ViewSet):
    lookup_value_converter = "int"
    write_role = Role.SUPERVISOR

    @extend_schema(summary="List assays", parameters=[AssayFilters], responses=AssaySerializer(many=True))
    def list(self, request: Request) -> Response:
        return paged(request, filtered(request, Assay.objects.all(), AssayFilters), AssaySerializer)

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
