"""Batches and their pools, as REST takes and shows them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.db.models import Min
from rest_framework import serializers

from labpool.api.common.choices import METHODS, RETESTINGS
from labpool.api.common.fields import Barcode, Id, optional_text
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.api.planning.serializers.planner import SelectionSerializer
from labpool.lab.models import Batch, Pool, Well
from labpool.pooling.decoding import Clearing
from labpool.pooling.limits import MAX_ROUNDS


class OnPlateSerializer(StrictSerializer):
    plate = optional_text(64, help_text="A plate that has not been run, whose free wells to use first.")


class NewBatchSerializer(SelectionSerializer, OnPlateSerializer):
    """Takes the waiting specimens."""

    method = serializers.ChoiceField(METHODS, required=False, help_text="By default, the cheapest permitted.")
    rounds = serializers.IntegerField(required=False, min_value=0, max_value=MAX_ROUNDS)
    design = optional_text(help_text="The name of one of the assay's own designs, in place of a method.")


class SharingSerializer(OnPlateSerializer):
    alone = serializers.BooleanField(
        required=False, help_text="Make no sub-pools, and give up those that await a call."
    )


class SharedRetestSerializer(SharingSerializer):
    batches = serializers.ListField(child=Id(), min_length=1, max_length=100)


class RepeatSerializer(OnPlateSerializer):
    pools = serializers.ListField(
        child=serializers.CharField(max_length=32), min_length=1, help_text="Labels: `41PA07` or `PA07`."
    )


class TubesSerializer(StrictSerializer):
    barcodes = serializers.ListField(
        child=Barcode(max_length=200),
        required=False,
        help_text="By default, all whose transfers are in doubt.",
    )
    seen = optional_text(help_text="The batch's `state` when it was looked at. If that has changed, 409.")


class CountsSerializer(AnySerializer):
    """Specimens. One with several analytes counts once, under the first of these outcomes that it has."""

    pending = serializers.IntegerField(default=0)
    retest = serializers.IntegerField(default=0)
    positive = serializers.IntegerField(default=0)
    provisional = serializers.IntegerField(default=0)
    inconclusive = serializers.IntegerField(default=0)
    invalid = serializers.IntegerField(default=0)
    negative = serializers.IntegerField(default=0)
    to_lay_out = serializers.IntegerField(default=0, help_text="Retests that have no well yet.")
    releasable = serializers.IntegerField(default=0)
    released = serializers.IntegerField(default=0)
    withdrawn = serializers.IntegerField(default=0)
    unscanned = serializers.IntegerField(default=0, help_text="Tubes whose transfers are in doubt.")
    held = serializers.IntegerField(default=0, help_text="With an outcome under a hold: see `review`.")


class AttentionSerializer(AnySerializer):
    pool = serializers.CharField()
    analyte = serializers.CharField()
    state = serializers.CharField(help_text="`unexplained`, `discordant`, `invalid` or `false_negative`.")
    specimens = serializers.ListField(child=serializers.CharField(), help_text="The barcodes concerned.")


class BatchSerializer(AnySerializer):
    """Frozen when it was made, apart from where it stands."""

    id = serializers.IntegerField()
    assay = serializers.CharField(source="assay.code")
    step = serializers.ChoiceField(Batch.Step.values)
    counts = CountsSerializer()
    attention = AttentionSerializer(many=True, help_text="Pools that need a person.")
    plates = serializers.SerializerMethodField(help_text="Barcodes, in the order they were first used.")
    method = serializers.ChoiceField(METHODS)
    design = serializers.CharField(source="design.name", default=None, allow_null=True)
    retesting = serializers.ChoiceField(RETESTINGS)
    rounds = serializers.IntegerField()
    clearing = serializers.ChoiceField([clearing.value for clearing in Clearing])
    cohort = serializers.CharField()
    prevalence = serializers.FloatField()
    prevalence_basis = serializers.CharField()
    specimens = serializers.IntegerField(source="specimen_count")
    pools = serializers.IntegerField(source="pool_count", help_text="Not counting sub-pools.")
    pool_size = serializers.IntegerField(help_text="Of the largest pool.")
    paper_pool_size = serializers.IntegerField(help_text="The paper's s₂ at this prevalence.")
    expected_tests = serializers.FloatField()
    tests_used = serializers.IntegerField()
    created_at = serializers.DateTimeField()
    created_by = serializers.CharField(source="created_by.username")
    pooled_at = serializers.DateTimeField(allow_null=True)
    finished_at = serializers.DateTimeField(allow_null=True)
    cancelled_reason = serializers.CharField()

    def get_plates(self, batch: Batch) -> list[str]:
        return list(self.context["plates"][batch.pk])


class BatchInFullSerializer(BatchSerializer):
    state = serializers.SerializerMethodField(help_text="Changes with the results. Send it back as `seen`.")

    def get_state(self, batch: Batch) -> str:
        return str(self.context["state"])


def plates_by_batch(batches: Sequence[Batch]) -> dict[str, Any]:
    """The context that `BatchSerializer` needs."""
    wells = Well.objects.filter(batch__in=batches).values_list("batch", "plate__barcode")
    plates: dict[int, list[str]] = defaultdict(list)
    for batch, barcode, _ in wells.annotate(first=Min("id")).order_by("first"):
        plates[batch].append(barcode)
    return {"plates": plates}


class PlaceSerializer(AnySerializer):
    plate = serializers.CharField(source="plate.barcode")
    position = serializers.CharField()


class PoolSerializer(AnySerializer):
    label = serializers.CharField()  # type: ignore[assignment]
    round = serializers.CharField(help_text="`S` for a sub-pool.")
    size = serializers.IntegerField()
    barcodes = serializers.SerializerMethodField()
    wells = PlaceSerializer(many=True)

    def get_barcodes(self, pool: Pool) -> list[str]:
        return [member.specimen.barcode for member in pool.members.all()]


class LaidOutSerializer(AnySerializer):
    plates = serializers.ListField(
        child=serializers.CharField(), help_text="Barcodes. Empty if nothing needed a well."
    )
