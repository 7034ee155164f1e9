"""The paper's four figures as numbers."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from labpool.api.common.serializers import query_of
from labpool.api.planning.serializers.curves import CurvesQuerySerializer, CurvesSerializer
from labpool.lab.services.planning import curves


@extend_schema(
    summary="The paper's four figures", parameters=[CurvesQuerySerializer], responses=CurvesSerializer
)
@api_view()
def plan_curves(request: Request) -> Response:
    given = query_of(request, CurvesQuerySerializer)
    share, limit = given.get("prevalence"), given.get("max_pool_size")
    here = None if share is None else curves.point(share, limit)
    points = curves.curves(curves.span_around(share), limit)
    return Response(CurvesSerializer({"here": here, "points": points}).data)
