"""The lab's details and remembered layouts."""

from rest_framework import serializers

from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.formats.documents import Paper
from labpool.lab.models import Layout


class LabSerializer(StrictSerializer):
    name = serializers.CharField(max_length=120, allow_blank=True, help_text="Printed on every report.")
    address = serializers.CharField(
        max_length=300, allow_blank=True, help_text="For reports that leave the lab."
    )
    paper = serializers.ChoiceField([paper.value for paper in Paper])


class LayoutSerializer(AnySerializer):
    id = serializers.IntegerField()
    kind = serializers.ChoiceField(Layout.Kind.values)
    columns = serializers.DictField(child=serializers.CharField())
