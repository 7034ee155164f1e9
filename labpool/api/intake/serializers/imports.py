"""Manifests and rack scans."""

from rest_framework import serializers

from labpool.api.common.fields import File, Names, optional_flag
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.api.intake.serializers.specimens import PlacedSerializer, RowSerializer, same_tube_flag


class SpecimenFileSerializer(StrictSerializer):
    file = File(help_text="A manifest, a rack scan or a bare list of barcodes.")
    assay = serializers.CharField(max_length=32, help_text="The assay's code.")
    preview = optional_flag("Say what would happen, and keep nothing.")
    reuse = optional_flag("Finished specimens' barcodes: true registers new specimens, false does not.")
    also = serializers.ListField(
        child=serializers.CharField(max_length=32),
        required=False,
        max_length=20,
        help_text="The codes of further assays for the same tubes.",
    )
    same_tube = same_tube_flag()
    only_move = optional_flag("Save where the tubes stand, whichever assay has them, and register nothing.")
    day_first = optional_flag("True if 03/04 is 3 April, false if it is 4 March.")
    columns = Names(required=False, help_text="Each column's header, for a layout that is not known.")


class MovedTubeSerializer(PlacedSerializer):
    id = serializers.IntegerField()


class SlotSerializer(AnySerializer):
    rack = serializers.CharField()
    position = serializers.CharField()


class ImportedSerializer(AnySerializer):
    preview = serializers.BooleanField()
    count = serializers.IntegerField(help_text="Of new specimens.")
    manifest = serializers.IntegerField(allow_null=True, help_text="Its id, by which it can be undone.")
    rows = RowSerializer(many=True, help_text="The first 100 of them, as they were read.")
    moved = MovedTubeSerializer(many=True, help_text="Registered tubes that a rack scan found elsewhere.")
    unchanged = serializers.IntegerField()
    unread = SlotSerializer(many=True, help_text="Tubes that the scanner could not read.")
    warnings = serializers.ListField(child=serializers.CharField())
