"""An assay's prevalence, overview and sensitivity."""

from dataclasses import fields
from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.accounts.models import Role
from labpool.api.common.permissions import user_of
from labpool.api.common.serializers import body_of, query_of
from labpool.api.planning.serializers.figures import (
    CohortQuerySerializer,
    CtListSerializer,
    DilutionLimitSerializer,
    OverviewQuerySerializer,
    OverviewSerializer,
    PrevalenceSerializer,
    SensitivityQuerySerializer,
    SensitivitySerializer,
)
from labpool.formats.tables import MAX_FILE_BYTES
from labpool.lab.models import Assay
from labpool.lab.services.planning import overview, sensitivity
from labpool.lab.services.quality.studies import standing_of
from labpool.lab.services.setup.dilution_record import DilutionRecord
from labpool.lab.services.setup.limits import limits_of


@extend_schema(
    summary="Estimate an assay's prevalence",
    parameters=[CohortQuerySerializer],
    responses=PrevalenceSerializer,
)
@api_view()
def prevalence(request: Request, id: int) -> Response:
    found = overview.prevalence_of(
        get_object_or_404(Assay, pk=id), **query_of(request, CohortQuerySerializer)
    )
    return Response(PrevalenceSerializer(found).data)


@extend_schema(
    summary="Positivity, tests used and turnaround",
    parameters=[OverviewQuerySerializer],
    responses=OverviewSerializer,
)
@api_view()
def assay_overview(request: Request, id: int) -> Response:
    assay = get_object_or_404(Assay, pk=id)
    found = overview.overview(assay, **query_of(request, OverviewQuerySerializer))
    answer = {field.name: getattr(found, field.name) for field in fields(found)}
    return Response(OverviewSerializer(answer | {"validation": standing_of(assay)}).data)


def _limit(record: DilutionRecord) -> dict[str, Any]:
    return {
        "least_sensitivity": record.assay.least_sensitivity,
        "max_pool_size": limits_of(record.assay, record).limits.largest_pool,
        "dilution": sensitivity.dilution_of(record),
    }


@extend_schema(
    summary="What each method finds, and what dilution costs",
    parameters=[SensitivityQuerySerializer],
    responses=SensitivitySerializer,
)
@api_view()
def assay_sensitivity(request: Request, id: int) -> Response:
    record = DilutionRecord(get_object_or_404(Assay, pk=id))
    compared = sensitivity.compare(record, **query_of(request, SensitivityQuerySerializer))
    return Response(SensitivitySerializer(vars(compared) | _limit(record)).data)


class CtValues(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(
        summary="Upload positives' Ct values, in place of any earlier list",
        request=CtListSerializer,
        responses=DilutionLimitSerializer,
    )
    def post(self, request: Request, id: int) -> Response:
        assay = get_object_or_404(Assay, pk=id)
        data = body_of(request, CtListSerializer)["file"].read(MAX_FILE_BYTES + 1)
        assay = sensitivity.upload_ct_list(user=user_of(request), assay=assay, data=data)
        return Response(DilutionLimitSerializer(_limit(DilutionRecord(assay))).data)

    @extend_schema(summary="Remove the uploaded Ct values", responses={200: DilutionLimitSerializer})
    def delete(self, request: Request, id: int) -> Response:
        assay = sensitivity.remove_ct_list(user=user_of(request), assay=get_object_or_404(Assay, pk=id))
        return Response(DilutionLimitSerializer(_limit(DilutionRecord(assay))).data)
