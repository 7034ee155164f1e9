"""The paper's four figures as numbers."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from labpool.api.inputs import AnySerializer, Prevalence, query_of
from labpool.lab.services.planning import curves
from labpool.pooling.planning import MAX_SPECIMENS


class CurvesQuery(AnySerializer):
    prevalence = Prevalence(required=False, help_text="The point to give as `here`.")
    max_pool_size = serializers.IntegerField(required=False, min_value=1, max_value=MAX_SPECIMENS)


class CurvePointSerializer(AnySerializer):
    """By the paper's formula. Where a method does not pay, its pool size and cost are 1."""

    prevalence = serializers.FloatField()
    single_pool_size = serializers.IntegerField(help_text="s₁")
    double_pool_size = serializers.IntegerField(help_text="s₂")
    single_tests_per_specimen = serializers.FloatField()
    double_tests_per_specimen = serializers.FloatField()
    saving_of_double = serializers.FloatField(help_text="Negative where double pooling loses.")


class CurvesSerializer(AnySerializer):
    here = CurvePointSerializer(allow_null=True)
    points = CurvePointSerializer(many=True)


@extend_schema(summary="The paper's four figures", parameters=[CurvesQuery], responses=CurvesSerializer)
@api_view()
def plan_curves(request: Request) -> Response:
    given = query_of(request, CurvesQuery)
    share, limit = given.get("prevalence"), given.get("max_pool_size")
    here = None if share is None else curves.point(share, limit)
    points = curves.curves(curves.span_around(share), limit)
    return Response(CurvesSerializer({"here": here, "points": points}).data)
