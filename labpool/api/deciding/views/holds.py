"""Placing and settling holds."""

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework.generics import ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.accounts.models import Role
from labpool.api.common.lookups import batch_or_404
from labpool.api.common.permissions import user_of
from labpool.api.common.serializers import ReasonSerializer, body_of
from labpool.api.deciding.serializers.holds import (
    LiftingSerializer,
    LookBackSerializer,
    SettledSerializer,
    SettlingSerializer,
)
from labpool.api.intake.serializers.specimens import SpecimenSerializer, shown_specimens
from labpool.lab.models import LookBack, Specimen
from labpool.lab.services.deciding import holding, look_back


class SpecimenHoldView(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(
        summary="Hold a specimen's results", request=ReasonSerializer, responses=SpecimenSerializer
    )
    def post(self, request: Request, pk: int) -> Response:
        """They stay behind when its batch is released."""
        specimen = get_object_or_404(Specimen, pk=pk)
        holding.hold_specimen(user=user_of(request), specimen=specimen, **body_of(request, ReasonSerializer))
        return Response(SpecimenSerializer(shown_specimens().get(pk=pk)).data)

    @extend_schema(summary="Lift a supervisor's hold", responses={200: SpecimenSerializer})
    def delete(self, request: Request, pk: int) -> Response:
        """A body may give a `reason`."""
        specimen = get_object_or_404(Specimen, pk=pk)
        holding.lift_hold(user=user_of(request), specimen=specimen, **body_of(request, LiftingSerializer))
        return Response(SpecimenSerializer(shown_specimens().get(pk=pk)).data)


@extend_schema(summary="List released results that have come into doubt", tags=["releases"])
class LookBackList(ListAPIView[LookBack]):
    serializer_class = LookBackSerializer

    def get_queryset(self) -> QuerySet[LookBack]:
        return look_back.unsettled()


class BatchLookBack(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(
        summary="Let such results stand, or withdraw them",
        request=SettlingSerializer,
        responses=SettledSerializer,
    )
    def post(self, request: Request, pk: int) -> Response:
        batch, options = batch_or_404(pk), body_of(request, SettlingSerializer)
        return Response({"specimens": look_back.settle(user=user_of(request), batch=batch, **options)})
