"""The paper's four figures."""

from rest_framework import serializers

from labpool.api.common.fields import Prevalence
from labpool.api.common.serializers import AnySerializer
from labpool.pooling.planning import MAX_SPECIMENS


class CurvesQuerySerializer(AnySerializer):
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
