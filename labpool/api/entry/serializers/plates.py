"""Plates and their wells."""

from rest_framework import serializers

from labpool.api.common.fields import Id, optional_flag
from labpool.api.common.serializers import AnySerializer, ReasonSerializer
from labpool.lab.models import Plate, Well


class DiscardingSerializer(ReasonSerializer):
    preview = optional_flag("Say what would happen, and keep nothing.")
    version = Id(
        required=False, min_value=0, help_text="The plate's, when it was read. If that has changed, 409."
    )


class VoidingSerializer(ReasonSerializer):
    preview = optional_flag("Say what would happen, and keep nothing.")
    positions = serializers.ListField(
        child=serializers.CharField(max_length=16),
        required=False,
        min_length=1,
        max_length=384,
        help_text="Left out, the whole plate is voided.",
    )


class _VoidableSerializer(AnySerializer):
    voided_at = serializers.DateTimeField(allow_null=True)
    void_reason = serializers.CharField()


class WellSerializer(_VoidableSerializer):
    position = serializers.CharField()
    kind = serializers.ChoiceField(Well.Kind.values)
    label = serializers.CharField(help_text="The pool's label or the specimen's barcode.")  # type: ignore[assignment]
    batch = serializers.IntegerField(source="batch_id", allow_null=True)
    specimen = serializers.IntegerField(source="specimen_id", allow_null=True)
    stage = serializers.ChoiceField(Well.Stage.values, allow_blank=True, help_text="Empty for a control.")


class PlateSerializer(_VoidableSerializer):
    barcode = serializers.CharField()
    assay = serializers.CharField(source="assay.code")
    size = serializers.IntegerField()
    analytes = serializers.SerializerMethodField()
    version = serializers.IntegerField(help_text="Rises with each change.")
    created_at = serializers.DateTimeField()

    def get_analytes(self, plate: Plate) -> list[str]:
        return plate.rules.analyte_names


class PlateInFullSerializer(PlateSerializer):
    wells = WellSerializer(many=True, help_text="Those in use, controls included.")
