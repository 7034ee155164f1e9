"""The methods compared at any prevalence."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from labpool.api.common.serializers import query_of
from labpool.api.planning.serializers.planner import PlanQuerySerializer, PlanSerializer
from labpool.lab.services.planning import planner
from labpool.pooling import planning
from labpool.pooling.design import AnyMethod, Method, SpecialMethod
from labpool.pooling.planning import Limits


@extend_schema(
    summary="Compare the methods at a prevalence", parameters=[PlanQuerySerializer], responses=PlanSerializer
)
@api_view()
def plan(request: Request) -> Response:
    given = query_of(request, PlanQuerySerializer)
    with planner.refusing_bad_plans():
        limits = Limits(given.get("max_pool_size"), given["aliquots"] - 1 if "aliquots" in given else None)
        methods: list[AnyMethod] = [*Method, SpecialMethod.ARRAY] if given["array"] else [*Method]
        found = planning.plan(
            given["prevalence"], given.get("specimens"), limits, methods, retesting=given["retesting"]
        )
        return Response(found.as_json())
