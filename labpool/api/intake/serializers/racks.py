from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labpool.api.common.serializers import AnySerializer
from labpool.lab.models import Rack
from labpool.lab.services.intake import rack_contents


class OccupiedSlotSerializer(AnySerializer):
    position = serializers.CharField(help_text="`A1`, or a number in a linear carrier.")
    barcode = serializers.CharField()
    placed_at = serializers.DateTimeField()
    specimens = serializers.SerializerMethodField(help_text="The ids of the tube's specimens.")

    def get_specimens(self, occupant: rack_contents.Occupant) -> list[int]:
        return [specimen.pk for specimen in occupant.specimens]


class _RackSerializer(AnySerializer):
    name = serializers.CharField()
    rows = serializers.IntegerField()
    columns = serializers.IntegerField()


class ListedRackSerializer(_RackSerializer):
    tubes = serializers.IntegerField()
    filled_at = serializers.DateTimeField(help_text="When a tube was last put in.")


class RackSerializer(_RackSerializer):
    slots = serializers.SerializerMethodField(help_text="Those that hold a tube, down the columns.")

    @extend_schema_field(OccupiedSlotSerializer(many=True))
    def get_slots(self, rack: Rack) -> Any:
        return OccupiedSlotSerializer(rack_contents.occupants(rack), many=True).data
