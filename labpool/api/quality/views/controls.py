"""Control charts, a run's lots, and tracing them."""

from django.http import HttpResponse
from django.shortcuts import get_list_or_404, get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.accounts.models import Role
from labpool.api.common.lookups import plate_barcoded
from labpool.api.common.pagination import paged
from labpool.api.common.permissions import user_of
from labpool.api.common.schema import files
from labpool.api.common.serializers import body_of, query_of
from labpool.api.common.supplies import SuppliesSerializer
from labpool.api.quality.serializers.controls import (
    ChartQuerySerializer,
    ControlChartSerializer,
    RunLotsSerializer,
    TraceHoldSerializer,
    TraceLiftSerializer,
    TraceQuerySerializer,
    TraceSerializer,
)
from labpool.lab.http import file_response
from labpool.lab.models import Assay
from labpool.lab.services.common import supplies
from labpool.lab.services.quality import tracing
from labpool.lab.services.quality.control_charts import ControlCharts


@extend_schema(
    summary="The positive controls' Levey–Jennings charts",
    parameters=[ChartQuerySerializer],
    responses=ControlChartSerializer(many=True),
)
@api_view()
def control_charts(request: Request, id: int) -> Response:
    assay, given = get_object_or_404(Assay, pk=id), query_of(request, ChartQuerySerializer)
    return paged(request, ControlCharts(assay, given.pop("days")).charts(**given), ControlChartSerializer)


@extend_schema(summary="The instrument and lots that an assay last used", responses=SuppliesSerializer)
@api_view()
def last_used(request: Request, id: int) -> Response:
    return Response(SuppliesSerializer(supplies.last_used(get_object_or_404(Assay, pk=id))).data)


@extend_schema(
    summary="Replace a run's instrument and lots", request=RunLotsSerializer, responses=SuppliesSerializer
)
@api_view(["POST"])
def run_lots(request: Request, barcode: str, number: int) -> Response:
    run = get_list_or_404(plate_barcoded(barcode).runs, number=number)[0]
    supplies.correct(user=user_of(request), run=run, **body_of(request, RunLotsSerializer))
    return Response(SuppliesSerializer(supplies.of_run(run)).data)


@extend_schema(
    summary="Count what rests on a lot or an instrument",
    parameters=[TraceQuerySerializer],
    responses=TraceSerializer,
)
@api_view()
def trace(request: Request) -> Response:
    return Response(
        TraceSerializer(tracing.summary(tracing.Trace(**query_of(request, TraceQuerySerializer)))).data
    )


@extend_schema(
    operation_id="trace_results_csv",
    summary="Every result that rests on a lot or an instrument",
    parameters=[TraceQuerySerializer],
    responses=files("text/csv"),
)
@api_view()
def trace_results(request: Request) -> HttpResponse:
    return file_response(tracing.export(tracing.Trace(**query_of(request, TraceQuerySerializer))))


class TraceHold(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(
        summary="Hold those not yet released", request=TraceHoldSerializer, responses=TraceSerializer
    )
    def post(self, request: Request) -> Response:
        given = body_of(request, TraceHoldSerializer)
        reason, wanted = given.pop("reason"), tracing.Trace(**given)
        tracing.hold(user=user_of(request), trace=wanted, reason=reason)
        return Response(TraceSerializer(tracing.summary(wanted)).data)


class TraceLift(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(
        summary="Lift the holds that have one reason", request=TraceLiftSerializer, responses=TraceSerializer
    )
    def post(self, request: Request) -> Response:
        given = body_of(request, TraceLiftSerializer)
        held_for, reason = given.pop("held_for"), given.pop("reason", "")
        wanted = tracing.Trace(**given)
        tracing.lift(user=user_of(request), trace=wanted, held_for=held_for, reason=reason)
        return Response(TraceSerializer(tracing.summary(wanted)).data)
