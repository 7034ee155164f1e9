"""Changes to many specimens, and manifests."""

from rest_framework import serializers

from labpool.api.common.fields import Id, optional_flag, optional_text
from labpool.api.common.serializers import AnySerializer, ReasonSerializer, StrictSerializer
from labpool.lab.services.intake.selection import MOST_CHOSEN


def whole_tube_flag() -> serializers.BooleanField:
    return optional_flag("False leaves the tube's other assays open. By default they are closed too.")


class _ChosenSerializer(StrictSerializer):
    specimens = serializers.ListField(child=Id(), min_length=1, max_length=MOST_CHOSEN, help_text="Ids.")


class RejectManySerializer(_ChosenSerializer, ReasonSerializer):
    whole_tube = whole_tube_flag()


class ChangeManySerializer(_ChosenSerializer):
    """One of `assay`, `cohort` and `urgent`."""

    assay = serializers.CharField(required=False, max_length=32, help_text="The code of another assay.")
    cohort = optional_text()
    urgent = optional_flag("Only for waiting specimens.")


class ChangedSerializer(AnySerializer):
    count = serializers.IntegerField(help_text="Of the specimens that changed.")


class FurtherAssaySerializer(StrictSerializer):
    assay = serializers.CharField(max_length=32, help_text="The assay's code.")
    urgent = optional_flag("It gets a well of its own on the first plate.")


class ManifestSerializer(AnySerializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    registered_at = serializers.DateTimeField()
    registered_by = serializers.CharField(source="registered_by.username")
    undone_at = serializers.DateTimeField(allow_null=True)


class UndoSerializer(StrictSerializer):
    move_to = serializers.CharField(
        required=False,
        max_length=32,
        help_text="The code of the assay that was meant. Else they are rejected.",
    )
