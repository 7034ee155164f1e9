"""A lab's own designs."""

from rest_framework import serializers

from labpool.api.common.fields import Prevalence
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.lab.models.design import MAX_DESIGN_NAME


class NewDesignSerializer(StrictSerializer):
    name = serializers.CharField(max_length=MAX_DESIGN_NAME)
    file = serializers.FileField(
        help_text="The columns `pool` and `specimen`, from 1, or a matrix of 0 and 1 with a row a pool."
    )


class DesignSerializer(AnySerializer):
    """With its figures for a full batch."""

    id = serializers.IntegerField(source="design.pk")
    name = serializers.CharField(source="design.name")
    specimens = serializers.IntegerField(source="option.specimens", help_text="The most that it takes.")
    pools = serializers.IntegerField(source="option.pools")
    pool_size = serializers.IntegerField(source="option.pool_size", help_text="Of the largest pool.")
    rounds = serializers.IntegerField(
        source="option.rounds", help_text="The most pools that a specimen is in."
    )
    transfers = serializers.IntegerField(source="option.transfers")
    runs = serializers.IntegerField(source="option.runs")
    prevalence = serializers.FloatField(help_text="The lab's estimate, unless another is asked for.")
    expected_tests = serializers.FloatField(source="option.expected_tests")
    keeps_limits = serializers.BooleanField()
    breaches = serializers.ListField(child=serializers.CharField(), help_text="The limits that it breaks.")


class DesignQuerySerializer(AnySerializer):
    prevalence = Prevalence(required=False, help_text="In place of the lab's own estimate.")
