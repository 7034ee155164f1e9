from rest_framework import serializers

from labpool.api.common.fields import Barcode
from labpool.api.common.serializers import AnySerializer, StrictSerializer


class InboxItemSerializer(AnySerializer):
    id = serializers.IntegerField()
    name = serializers.CharField(help_text="Its path in the watched folder.")
    found_at = serializers.DateTimeField()
    plate = serializers.CharField(allow_null=True)
    note = serializers.CharField(help_text="How its plate was found, or why it has none.")
    readable = serializers.BooleanField()
    upload = serializers.IntegerField(source="upload_id", allow_null=True)
    page = serializers.CharField(source="get_absolute_url", help_text="Where a technician confirms it.")
    dismissed_at = serializers.DateTimeField(allow_null=True)


class InboxPlateSerializer(StrictSerializer):
    plate = Barcode(max_length=64)
