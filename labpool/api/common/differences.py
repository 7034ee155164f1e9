"""What a change to the calls does, shown both when it is made and when it is refused."""

from rest_framework import serializers

from labpool.api.common.choices import CALLS, OUTCOMES
from labpool.api.common.serializers import AnySerializer


class CorrectionSerializer(AnySerializer):
    position = serializers.CharField()
    label = serializers.CharField()  # type: ignore[assignment]
    analyte = serializers.CharField()
    before = serializers.ChoiceField(CALLS)
    after = serializers.ChoiceField(CALLS)


class ChangeSerializer(AnySerializer):
    specimen = serializers.IntegerField(source="specimen_id")
    barcode = serializers.CharField()
    analyte = serializers.CharField()
    before = serializers.ChoiceField(OUTCOMES)
    after = serializers.ChoiceField(OUTCOMES)
    withdrawn = serializers.BooleanField(help_text="The earlier outcome had been released.")
