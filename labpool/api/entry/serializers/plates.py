"""Plates and their wells."""

from typing import Any

from rest_framework import serializers

from labpool.api.common.fields import Barcode, Id, optional_flag, optional_reason
from labpool.api.common.serializers import AnySerializer, ReasonSerializer, StrictSerializer
from labpool.lab.models import Plate, Stamp, Well
from labpool.lab.services.bench.stamping import Source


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


class AliasSerializer(StrictSerializer):
    alias = Barcode(help_text="The barcode that the plate came with.")
    reason = optional_reason("Needed to replace another.")


class SourceInputSerializer(StrictSerializer):
    plate = Barcode(max_length=100, help_text="Its barcode or its alias.")
    quadrant = serializers.IntegerField(
        required=False,
        min_value=1,
        max_value=4,
        help_text="Only for 96 wells into 384. Its A1 goes to A1 for 1, A2 for 2, B1 for 3 and B2 for 4.",
    )

    def validate(self, attrs: dict[str, Any]) -> Source:
        return Source(**attrs)


class NewPlateSerializer(StrictSerializer):
    size = serializers.IntegerField(help_text="96 or 384.")
    sources = SourceInputSerializer(many=True, help_text="One to copy, or up to four into 384 wells.")
    alias = Barcode(required=False, allow_blank=True, help_text="The barcode that the plate came with.")


class SourceWellSerializer(AnySerializer):
    plate = serializers.SerializerMethodField()
    position = serializers.CharField(source="source_position")

    def get_plate(self, well: Well) -> str:
        return well.stamp.source.barcode if well.stamp else ""


class SourcePlateSerializer(AnySerializer):
    plate = serializers.CharField(source="source.barcode")
    quadrant = serializers.SerializerMethodField(help_text="Null for a copy.")
    assay = serializers.CharField(source="origin.assay.code")
    pooled_in = serializers.CharField(
        source="origin.barcode", help_text="The plate that the tubes went into."
    )
    voided_at = serializers.DateTimeField(allow_null=True)

    def get_quadrant(self, stamp: Stamp) -> int | None:
        return stamp.quadrant if stamp.source.size < stamp.plate.size else None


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
    tube_label = serializers.CharField(required=False, help_text="In a set of tubes: what it is scanned as.")
    source = SourceWellSerializer(source="*", required=False, help_text="On a PCR plate.")  # type: ignore[assignment]

    def to_representation(self, instance: Well) -> dict[str, Any]:
        shown = super().to_representation(instance)
        if not instance.plate.is_tubes:
            del shown["tube_label"]
        if not instance.stamp:
            del shown["source"]
        return shown


class PlateSerializer(_VoidableSerializer):
    barcode = serializers.CharField()
    alias = serializers.CharField(required=False, help_text="The barcode that it came with, if it has one.")
    kind = serializers.ChoiceField(
        Plate.Kind.values, required=False, help_text="`tubes` or `pcr`. A plain plate leaves it out."
    )
    assay = serializers.CharField(source="assay.code")
    size = serializers.IntegerField()
    analytes = serializers.SerializerMethodField()
    version = serializers.IntegerField(help_text="Rises with each change.")
    created_at = serializers.DateTimeField()

    def get_analytes(self, plate: Plate) -> list[str]:
        return plate.rules.analyte_names

    def to_representation(self, instance: Plate) -> dict[str, Any]:
        """A plain plate shows nothing that does not apply to it."""
        shown = super().to_representation(instance)
        if instance.kind == Plate.Kind.PLATE:
            del shown["kind"]
        return {
            name: value
            for name, value in shown.items()
            if value or self.fields[name].required or self.fields[name].read_only
        }


class PlateInFullSerializer(PlateSerializer):
    wells = WellSerializer(many=True, source="shown_wells", help_text="Those in use, controls included.")
    sources = SourcePlateSerializer(many=True, required=False, help_text="Of a PCR plate.")
    pcr_plates = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="Those that it was stamped into, if any."
    )


class StampedSerializer(PlateInFullSerializer):
    warnings = serializers.ListField(child=serializers.CharField())
