"""An assay's prevalence, overview and sensitivity. A share is a fraction of 1, and an interval is 95%."""

from rest_framework import serializers
from rest_framework.serializers import (
    BooleanField,
    CharField,
    ChoiceField,
    DateField,
    FloatField,
    IntegerField,
)

from labpool.api.common.fields import Prevalence
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.lab.services.planning import overview
from labpool.pooling.decoding import Clearing
from labpool.pooling.design import Method
from labpool.pooling.planning import MAX_SPECIMENS


class ShareSerializer(AnySerializer):
    value = FloatField()
    lower = FloatField(help_text="Of the 95% interval.")
    upper = FloatField()
    specimens = IntegerField()


class PrevalenceSerializer(ShareSerializer):
    """What the next batch would be planned with."""

    cohort = CharField(help_text="Empty for the whole assay.")
    positives = IntegerField()
    basis = CharField(help_text="What it rests on, in a sentence.")


class PositivitySerializer(ShareSerializer):
    start = DateField(help_text="Of the day or week in which the batches were made.")
    positives = FloatField(help_text="Estimated from the pools while a batch awaits its retests.")


class TestsSerializer(AnySerializer):
    batches = IntegerField()
    specimens = IntegerField(help_text="Also the tests that testing everyone would have taken.")
    tests_used = IntegerField(help_text="With repeats and failed runs, without controls.")
    tests_predicted = FloatField()


class PeriodTestsSerializer(TestsSerializer):
    start = DateField()


class MethodTestsSerializer(TestsSerializer):
    method = ChoiceField([method.value for method in Method])
    turnaround_hours = FloatField()


class UsageSerializer(TestsSerializer):
    """Of fully released batches only."""

    turnaround_hours = FloatField(help_text="The median of the batches' medians, weighted by specimens.")
    periods = PeriodTestsSerializer(many=True)
    methods = MethodTestsSerializer(many=True)


class PositivityComparedSerializer(AnySerializer):
    days = IntegerField()
    pooled_specimens = IntegerField()
    pooled_positives = FloatField()
    alone_specimens = IntegerField(help_text="Those that were never pooled.")
    alone_positives = FloatField()
    ratio = FloatField(allow_null=True, help_text="Pooled positivity over that alone.")
    is_enough = serializers.BooleanField(help_text="Whether there are enough of both to tell.")
    warning = CharField(help_text="Empty unless there are, and the ratio is below 0.85.")


class PoolRatesSerializer(AnySerializer):
    start = DateField(help_text="The week's Monday.")
    pools = IntegerField()
    unexplained = IntegerField()
    discordant = IntegerField()
    invalid = IntegerField()


class ValidationStandingSerializer(AnySerializer):
    summary = CharField(help_text="Whether the largest pool rests on a study.")
    gaps = serializers.ListField(child=CharField())


class OverviewSerializer(AnySerializer):
    first_day = DateField()
    last_day = DateField()
    period_days = IntegerField(help_text="1, or 7 for a span of more than 120 days.")
    prevalence = PrevalenceSerializer()
    cohorts = PrevalenceSerializer(many=True, help_text="The 200 largest of the last 90 days.")
    cohort_count = IntegerField()
    break_even = FloatField(help_text="The prevalence above which pooling saves nothing; 0 if it never does.")
    warning = CharField(help_text="Empty while pooling pays.")
    positivity = PositivitySerializer(many=True)
    usage = UsageSerializer(allow_null=True)
    comparison = PositivityComparedSerializer()
    pool_rates = PoolRatesSerializer(many=True)
    validation = ValidationStandingSerializer()


class ProcedureSerializer(AnySerializer):
    method = ChoiceField([method.value for method in Method])
    clearing = ChoiceField([clearing.value for clearing in Clearing])
    rounds = IntegerField()
    pool_size = IntegerField()
    permitted = BooleanField()
    sensitivity = FloatField()
    specificity = FloatField()
    tests = FloatField()
    tests_per_specimen = FloatField()
    simulated_batches = IntegerField(help_text="0 where the figures above are exact.")
    sensitivity_under_dilution = FloatField(allow_null=True, help_text="Simulated from the Ct values.")


class DilutionCostSerializer(AnySerializer):
    pool_size = IntegerField()
    extra_cycles = FloatField()
    missed = FloatField(help_text="The share of positives pushed past the cut-off.")
    measured = serializers.BooleanField(
        help_text="Whether an approved study gave `extra_cycles` at this size."
    )


class DilutionSerializer(AnySerializer):
    origin = ChoiceField(["uploaded", "own"])
    ct_count = IntegerField()
    cutoff = FloatField()
    largest_pool_size = IntegerField(allow_null=True, help_text="That `least_sensitivity` allows.")
    costs = DilutionCostSerializer(many=True)


class DilutionLimitSerializer(AnySerializer):
    least_sensitivity = FloatField(allow_null=True)
    max_pool_size = IntegerField(help_text="Under all of the assay's limits.")
    dilution = DilutionSerializer(allow_null=True, help_text="Null until there are Ct values.")


class SensitivitySerializer(DilutionLimitSerializer):
    prevalence = FloatField()
    specimens = IntegerField()
    test_sensitivity = FloatField()
    test_specificity = FloatField()
    procedures = ProcedureSerializer(many=True)


class CohortQuerySerializer(AnySerializer):
    cohort = serializers.CharField(
        required=False, max_length=100, help_text="This cohort's, not the assay's."
    )


class OverviewQuerySerializer(AnySerializer):
    days = serializers.IntegerField(
        min_value=1, max_value=overview.MOST_DAYS, default=overview.USUAL_DAYS, help_text="Up to today."
    )


class SensitivityQuerySerializer(AnySerializer):
    prevalence = Prevalence(required=False, help_text="By default the assay's estimate.")
    specimens = serializers.IntegerField(
        required=False, min_value=1, max_value=MAX_SPECIMENS, help_text="By default a usual batch."
    )


class CtListSerializer(StrictSerializer):
    file = serializers.FileField(help_text="One Ct on each line, or a table with a column headed Ct.")
