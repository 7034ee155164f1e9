"""A supervisor's holds, and looking back after an upgrade."""

from rest_framework import serializers

from labpool.api.common.choices import OUTCOMES
from labpool.api.common.fields import Id, optional_reason
from labpool.api.common.serializers import AnySerializer, ReasonSerializer, StrictSerializer


class LiftingSerializer(StrictSerializer):
    reason = optional_reason("It goes on the record.")


class LookBackSerializer(AnySerializer):
    batch = serializers.IntegerField(source="batch_id")
    specimen = serializers.IntegerField(source="release.specimen_id")
    barcode = serializers.CharField(source="release.specimen.barcode")
    analyte = serializers.CharField(source="release.analyte")
    outcome = serializers.ChoiceField(OUTCOMES, source="release.outcome")
    released_at = serializers.DateTimeField(source="release.at")
    kind = serializers.CharField(help_text="The hold that it would have had, `tube_closed` or `disputed`.")
    message = serializers.CharField()


class SettlingSerializer(ReasonSerializer):
    withdraw = serializers.BooleanField(help_text="False lets them stand.")
    specimens = serializers.ListField(
        child=Id(), source="specimen_ids", required=False, help_text="By default, all that are listed."
    )


class SettledSerializer(AnySerializer):
    specimens = serializers.IntegerField()
