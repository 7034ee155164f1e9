"""Tests against positives found."""

from rest_framework import serializers

from labpool.api.common.choices import METHODS, RETESTINGS
from labpool.api.common.serializers import AnySerializer


class TradeOffSerializer(AnySerializer):
    method = serializers.ChoiceField(METHODS)
    rounds = serializers.IntegerField()
    pool_size = serializers.IntegerField(help_text="Of the largest pool.")
    retesting = serializers.ChoiceField(RETESTINGS)
    runs = serializers.IntegerField()
    tests = serializers.FloatField(help_text="For the batch.")
    found = serializers.FloatField(help_text="The share of positives that the whole procedure finds.")
    permitted = serializers.BooleanField()
    within_limits = serializers.BooleanField()


class TradeOffsSerializer(AnySerializer):
    prevalence = serializers.FloatField()
    specimens = serializers.IntegerField()
    basis = serializers.CharField(help_text="`dilution` where there are Ct values, else `errors`.")
    least_sensitivity = serializers.FloatField(allow_null=True)
    own = TradeOffSerializer(help_text="What a batch takes by default.")
    cheapest = TradeOffSerializer(
        allow_null=True, help_text="Within the limits, that keeps the least sensitivity."
    )
    choices = TradeOffSerializer(many=True, help_text="The cheapest first.")
