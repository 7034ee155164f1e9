"""Reviewing and releasing a batch."""

from rest_framework import serializers

from labpool.api.common.choices import CALLS, OUTCOMES
from labpool.api.common.fields import optional_reason, optional_text
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.lab.chain.holds import HoldKind
from labpool.lab.models import Run, Well


class SignOffSerializer(StrictSerializer):
    note = optional_reason("Signs off the discordant pools, and accepts the overrides and doubtful files.")
    seen = optional_text(help_text="The batch's `state` when it was reviewed. If that has changed, 409.")


class ReleasedSerializer(AnySerializer):
    released = serializers.IntegerField(help_text="Outcomes, the corrected ones among them.")
    corrected = serializers.IntegerField()
    signed_off = serializers.ListField(child=serializers.CharField(), help_text="Pools' labels.")
    waiting = serializers.IntegerField(help_text="Specimens that still have an unreleased outcome.")


class HoldSerializer(AnySerializer):
    kind = serializers.ChoiceField([kind.value for kind in HoldKind])
    message = serializers.CharField()
    barcodes = serializers.ListField(child=serializers.CharField())
    specimens = serializers.ListField(child=serializers.IntegerField(), help_text="Their ids.")


class FindingSerializer(AnySerializer):
    kind = serializers.CharField(help_text="Further kinds may be added.")
    message = serializers.CharField()


class _ShownSerializer(AnySerializer):
    call = serializers.ChoiceField(CALLS)
    ct = serializers.FloatField(allow_null=True)
    by_hand = serializers.BooleanField()


class ControlCallSerializer(_ShownSerializer):
    position = serializers.CharField()
    kind = serializers.ChoiceField([kind.value for kind in Well.CONTROLS])
    analyte = serializers.CharField()
    overridden = serializers.BooleanField()
    targets = serializers.DictField(
        child=serializers.FloatField(allow_null=True), help_text="Each target's Ct, as the files gave it."
    )


class ReviewedFileSerializer(AnySerializer):
    upload = serializers.IntegerField(source="pk")
    name = serializers.CharField()


class ReviewedRunSerializer(AnySerializer):
    plate = serializers.CharField()
    source = serializers.CharField(help_text="On a PCR plate, which has a run for each: the pooled plate.")  # type: ignore[assignment]
    number = serializers.IntegerField()
    status = serializers.ChoiceField(Run.Status.values)
    problem = serializers.CharField()
    started_at = serializers.DateTimeField()
    entered_by = serializers.ListField(child=serializers.CharField())
    files = ReviewedFileSerializer(many=True)
    by_hand = serializers.IntegerField(help_text="Wells whose call was entered by hand.")
    instrument = serializers.CharField(source="supplies.instrument")
    lots = serializers.ListField(source="supplies.lots", child=serializers.CharField())
    controls = ControlCallSerializer(many=True)
    overrides = serializers.ListField(child=serializers.CharField())


class PoolCallSerializer(_ShownSerializer):
    pool = serializers.CharField(source="label")


class OwnCallSerializer(_ShownSerializer):
    pass


class PositiveSerializer(AnySerializer):
    specimen = serializers.IntegerField()
    barcode = serializers.CharField()
    analyte = serializers.CharField()
    outcome = serializers.ChoiceField(OUTCOMES)
    alone = OwnCallSerializer(many=True)
    pools = PoolCallSerializer(many=True)


class ReviewSerializer(AnySerializer):
    state = serializers.CharField(help_text="Send it back as `seen` when releasing.")
    holds = HoldSerializer(many=True, help_text="What keeps outcomes back.")
    findings = FindingSerializer(many=True, help_text="What a supervisor should see. They stop nothing.")
    runs = ReviewedRunSerializer(many=True)
    positives = PositiveSerializer(many=True, help_text="The inconclusive too.")
