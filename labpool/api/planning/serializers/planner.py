"""Plans and proposals."""

from rest_framework import serializers

from labpool.api.common.choices import METHODS, RETESTINGS
from labpool.api.common.fields import Barcode, Prevalence, optional_text
from labpool.api.common.serializers import AnySerializer
from labpool.pooling.planning import MAX_SPECIMENS


def _count(help_text: str) -> serializers.IntegerField:
    return serializers.IntegerField(required=False, min_value=1, max_value=MAX_SPECIMENS, help_text=help_text)


class PlanQuerySerializer(AnySerializer):
    prevalence = Prevalence(help_text="`0.01` or `1%`.")
    specimens = _count("The size of the batch.")
    max_pool_size = _count("The largest validated pool.")
    aliquots = _count("What a specimen can spare, one being kept for the retest.")
    retesting = serializers.ChoiceField(
        RETESTINGS, default="alone", help_text="`split` retests through sub-pools, where that saves tests."
    )
    array = serializers.BooleanField(default=False, help_text="Also the rows and columns of racks of 96.")


class SelectionSerializer(AnySerializer):
    """Which of the waiting specimens a batch takes."""

    assay = serializers.CharField(max_length=32, help_text="The assay's code.")
    prevalence = Prevalence(required=False, help_text="In place of the lab's own estimate.")
    cohort = optional_text(help_text="Only this cohort's specimens.")
    specimen_type = optional_text(
        help_text="A batch pools one type: by default the longest waiting. Empty means those with none."
    )
    limit = _count("At most this many: the urgent first, then the longest waiting.")
    barcodes = serializers.ListField(
        child=Barcode(max_length=200),
        required=False,
        min_length=1,
        max_length=MAX_SPECIMENS,
        help_text="Only these.",
    )


class OptimumSerializer(AnySerializer):
    rounds = serializers.IntegerField()
    pool_size = serializers.IntegerField()
    tests_per_specimen = serializers.FloatField()


class OptionSerializer(AnySerializer):
    method = serializers.ChoiceField(METHODS)
    rounds = serializers.IntegerField()
    pools = serializers.IntegerField()
    pool_size = serializers.IntegerField(help_text="Of the largest pool.")
    transfers = serializers.IntegerField(help_text="Pipetting steps before any retest.")
    expected_tests = serializers.FloatField(help_text="Pools and retests, not controls.")
    runs = serializers.IntegerField(required=False, help_text="One after another, at most, if no call errs.")
    strokes = serializers.IntegerField(
        required=False, help_text="Movements of the pipette before any retest."
    )


class PlanSerializer(AnySerializer):
    prevalence = serializers.FloatField()
    optimum = OptimumSerializer(many=True, help_text="The paper's formula for 1 to 6 rounds.")
    retesting = serializers.ChoiceField(
        RETESTINGS,
        required=False,
        help_text="With `runs` and `strokes`, only if `split` or `array` is asked for.",
    )
    options = OptionSerializer(many=True, required=False)
    recommended = serializers.ChoiceField(METHODS, required=False)
    reason = serializers.CharField()


class EstimateSerializer(AnySerializer):
    """The lab's own prevalence with its 95% interval, and the counts that it rests on."""

    value = serializers.FloatField()
    lower = serializers.FloatField()
    upper = serializers.FloatField()
    specimens = serializers.IntegerField()
    positives = serializers.IntegerField()
    days = serializers.IntegerField()


class RoomSerializer(AnySerializer):
    barcode = serializers.CharField()
    free_wells = serializers.IntegerField()


class ProposalSerializer(AnySerializer):
    specimens = serializers.IntegerField(help_text="To be pooled.")
    urgent = serializers.IntegerField(help_text="Further specimens, each of which takes one test.")
    prevalence = serializers.FloatField()
    prevalence_basis = serializers.CharField()
    estimate = EstimateSerializer()
    paper_pool_size = serializers.IntegerField(help_text="The paper's s₂ at this prevalence.")
    options = OptionSerializer(many=True)
    recommended = serializers.ChoiceField(
        METHODS, allow_null=True, help_text="What a batch takes by default."
    )
    reason = serializers.CharField()
    limit_notes = serializers.ListField(child=serializers.CharField())
    plates_with_room = RoomSerializer(many=True)
