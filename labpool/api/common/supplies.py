"""A run's instrument and lots."""

from rest_framework.serializers import CharField, ListField

from labpool.api.common.fields import optional_text
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.lab.services.common.supplies import LONGEST_NAME


class SuppliesGiven(StrictSerializer):
    instrument = optional_text(LONGEST_NAME, help_text="Any name for the one that the run was on.")
    lots = ListField(
        child=CharField(max_length=LONGEST_NAME, allow_blank=True),
        required=False,
        max_length=100,
        help_text="The lots of reagent that it used. In a multipart body, repeat the field.",
    )


class SuppliesSerializer(AnySerializer):
    instrument = CharField()
    lots = ListField(child=CharField())
