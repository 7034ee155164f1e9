"""Registering, finding, correcting and rejecting specimens."""

from dataclasses import replace
from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import PolymorphicProxySerializer, extend_schema, extend_schema_view
from rest_framework.decorators import action
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from labpool.api.common.lookups import assay_coded
from labpool.api.common.pagination import paged
from labpool.api.common.permissions import user_of
from labpool.api.common.queued import QueuedSerializer
from labpool.api.common.serializers import body_of
from labpool.api.intake.filters import SpecimenFilters
from labpool.api.intake.serializers.changes import FurtherAssaySerializer
from labpool.api.intake.serializers.imports import ImportedSerializer, SpecimenFileSerializer
from labpool.api.intake.serializers.specimens import (
    EventSerializer,
    NewSpecimenSerializer,
    RegisteredListSerializer,
    RegisteredOneSerializer,
    RejectionSerializer,
    SpecimenEditSerializer,
    SpecimenSerializer,
    shown_specimens,
)
from labpool.api.intake.views import registration
from labpool.formats.records import SubjectDetails
from labpool.formats.specimens.columns import SPECIMEN_COLUMNS
from labpool.lab.models import Specimen
from labpool.lab.services.intake import closing, corrections, further_assays, subjects
from labpool.lab.services.reporting import story

ONE_OR_A_LIST = PolymorphicProxySerializer(
    "NewSpecimens", [NewSpecimenSerializer, NewSpecimenSerializer(many=True)], None, many=False
)
REGISTERED = PolymorphicProxySerializer(
    "Registered", [RegisteredOneSerializer, RegisteredListSerializer], None
)


def _shown(pk: int) -> Response:
    return Response(SpecimenSerializer(get_object_or_404(shown_specimens(), pk=pk)).data)


def _patched(specimen: Specimen, given: dict[str, Any]) -> SubjectDetails:
    """Details that are left out stay, unless the identifier says that this is somebody else."""
    given = {name: value if name == "birth_date" else value or "" for name, value in given.items()}
    old = specimen.subject.details if specimen.subject else SubjectDetails()
    is_another = "identifier" in subjects.differences(old, SubjectDetails(given.get("identifier", "")))
    return replace(SubjectDetails() if is_another else old, **given)


@extend_schema_view(list=extend_schema(summary="Find specimens"))
class Specimens(ListModelMixin, GenericViewSet[Specimen]):
    queryset = shown_specimens()
    serializer_class = SpecimenSerializer
    filterset_class = SpecimenFilters
    lookup_value_converter = "int"
    column_roles = SPECIMEN_COLUMNS

    @extend_schema(
        summary="Register one specimen, or a list",
        request=ONE_OR_A_LIST,
        responses={201: REGISTERED},
    )
    def create(self, request: Request) -> Response:
        """A list is all or nothing."""
        return registration.register_body(request)

    @extend_schema(
        summary="Register from a manifest or rack scan",
        request=SpecimenFileSerializer,
        responses={200: ImportedSerializer, 201: ImportedSerializer, 202: QueuedSerializer},
    )
    @action(detail=False, methods=["post"], url_path="import", url_name="import")
    def import_file(self, request: Request) -> Response:
        """All or nothing. A rack scan also moves the tubes that are registered already."""
        return registration.register_file(request)

    @extend_schema(summary="Show a specimen and its outcomes", responses=SpecimenSerializer)
    def retrieve(self, request: Request, pk: int) -> Response:
        return _shown(pk)

    @extend_schema(summary="Correct a specimen", request=SpecimenEditSerializer, responses=SpecimenSerializer)
    def partial_update(self, request: Request, pk: int) -> Response:
        specimen = get_object_or_404(Specimen, pk=pk)
        values = body_of(request, SpecimenEditSerializer, partial=True)
        if values.get("subject") is not None:
            values["subject"] = _patched(specimen, values["subject"])
        corrections.correct_specimen(user=user_of(request), specimen=specimen, **values)
        return _shown(pk)

    @extend_schema(summary="Reject a specimen", request=RejectionSerializer, responses=SpecimenSerializer)
    @action(detail=True, methods=["post"])
    def reject(self, request: Request, pk: int) -> Response:
        """One that is in a batch is closed: where it would be retested, it is to be collected again."""
        specimen = get_object_or_404(Specimen, pk=pk)
        values = body_of(request, RejectionSerializer)
        closing.reject_tube(user=user_of(request), specimen=specimen, **values)
        return _shown(pk)

    @extend_schema(
        summary="Add an assay to its tube",
        request=FurtherAssaySerializer,
        responses={201: SpecimenSerializer},
    )
    @action(detail=True, methods=["post"])
    def assays(self, request: Request, pk: int) -> Response:
        """Answers with the new specimen."""
        specimen = get_object_or_404(Specimen, pk=pk)
        values = body_of(request, FurtherAssaySerializer)
        values["assay"] = assay_coded(values["assay"])
        added = further_assays.add_assay(user=user_of(request), specimen=specimen, **values)
        return Response(_shown(added.pk).data, 201)

    @extend_schema(summary="Tell a specimen's history", responses=EventSerializer(many=True))
    @action(detail=True)
    def history(self, request: Request, pk: int) -> Response:
        return paged(request, story.events(get_object_or_404(Specimen, pk=pk)), EventSerializer)
