"""An assay's prevalence, overview and sensitivity."""

from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.accounts.models import Role
from labpool.api import assay_figure_shapes as shapes
from labpool.api.access import user_of
from labpool.api.inputs import AnySerializer, Body, Prevalence, body_of, query_of
from labpool.formats.tables import MAX_FILE_BYTES
from labpool.lab.models import Assay
from labpool.lab.services.planning import overview, sensitivity
from labpool.lab.services.setup.limits import limits_of
from labpool.pooling.planning import MAX_SPECIMENS


class CohortQuery(AnySerializer):
    cohort = serializers.CharField(
        required=False, max_length=100, help_text="This cohort's, not the assay's."
    )


class OverviewQuery(AnySerializer):
    days = serializers.IntegerField(
        min_value=1, max_value=overview.MOST_DAYS, default=overview.USUAL_DAYS, help_text="Up to today."
    )


class SensitivityQuery(AnySerializer):
    prevalence = Prevalence(required=False, help_text="By default the assay's estimate.")
    specimens = serializers.IntegerField(
        required=False, min_value=1, max_value=MAX_SPECIMENS, help_text="By default a usual batch."
    )


class CtListSerializer(Body):
    file = serializers.FileField(help_text="One Ct on each line, or a table with a column headed Ct.")


@extend_schema(
    summary="Estimate an assay's prevalence", parameters=[CohortQuery], responses=shapes.PrevalenceSerializer
)
@api_view()
def prevalence(request: Request, id: int) -> Response:
    found = overview.prevalence_of(get_object_or_404(Assay, pk=id), **query_of(request, CohortQuery))
    return Response(shapes.PrevalenceSerializer(found).data)


@extend_schema(
    summary="Positivity, tests used and turnaround",
    parameters=[OverviewQuery],
    responses=shapes.OverviewSerializer,
)
@api_view()
def assay_overview(request: Request, id: int) -> Response:
    assay = get_object_or_404(Assay, pk=id)
    found = overview.overview(assay, **query_of(request, OverviewQuery))
    return Response(shapes.OverviewSerializer(found).data)


def _limit(assay: Assay) -> dict[str, Any]:
    return {
        "least_sensitivity": assay.least_sensitivity,
        "max_pool_size": limits_of(assay).limits.largest_pool,
        "dilution": sensitivity.dilution_of(assay),
    }


@extend_schema(
    summary="What each method finds, and what dilution costs",
    parameters=[SensitivityQuery],
    responses=shapes.SensitivitySerializer,
)
@api_view()
def assay_sensitivity(request: Request, id: int) -> Response:
    assay = get_object_or_404(Assay, pk=id)
    compared = sensitivity.compare(assay, **query_of(request, SensitivityQuery))
    return Response(shapes.SensitivitySerializer(vars(compared) | _limit(assay)).data)


class CtValues(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(
        summary="Upload positives' Ct values, in place of any earlier list",
        request=CtListSerializer,
        responses=shapes.DilutionLimitSerializer,
    )
    def post(self, request: Request, id: int) -> Response:
        assay = get_object_or_404(Assay, pk=id)
        data = body_of(request, CtListSerializer)["file"].read(MAX_FILE_BYTES + 1)
        assay = sensitivity.upload_ct_list(user=user_of(request), assay=assay, data=data)
        return Response(shapes.DilutionLimitSerializer(_limit(assay)).data)

    @extend_schema(summary="Remove the uploaded Ct values", responses={200: shapes.DilutionLimitSerializer})
    def delete(self, request: Request, id: int) -> Response:
        assay = sensitivity.remove_ct_list(user=user_of(request), assay=get_object_or_404(Assay, pk=id))
        return Response(shapes.DilutionLimitSerializer(_limit(assay)).data)
