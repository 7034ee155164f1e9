"""Assays, presets and target names."""

from django.db import models
from rest_framework import serializers

from labpool.api.common.choices import METHODS
from labpool.api.common.fields import Names, Number, Prevalence, optional_text
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.lab.models import Assay, TargetMapping


def _texts(help_text: str) -> serializers.ListField:
    child = serializers.CharField(max_length=100)
    return serializers.ListField(child=child, required=False, max_length=384, help_text=help_text)


class AnalyteSerializer(StrictSerializer):
    name = optional_text(help_text="An only analyte takes the assay's name unless it has its own.")
    targets = _texts("As the instrument's files name them.")
    min_targets = serializers.IntegerField(required=False, min_value=1, max_value=100)
    ct_cutoff = Number(required=False, help_text="40 unless given.")
    pool_ct_cutoff = Number(required=False, help_text="`ct_cutoff` unless given.")


class AssaySerializer(StrictSerializer, serializers.ModelSerializer[Assay]):
    """Volumes are in µL."""

    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        models.FloatField: Number,
    }

    code = serializers.SlugField(max_length=32)
    prevalence = Prevalence(required=False, help_text="The starting estimate.")
    methods = serializers.ListField(child=serializers.ChoiceField(METHODS), required=False, min_length=1)
    analytes = AnalyteSerializer(many=True, required=False)
    positive_control_wells = _texts("Positions. One at the plate's end unless given.")
    negative_control_wells = _texts("Positions. One at the plate's end unless given.")
    robot_settings = Names(required=False)

    class Meta:
        model = Assay
        # Named one by one, so that a new column never joins the public interface by accident.
        fields = (
            *("id", "code", "name", "is_active", "created_at"),
            *("max_pool_size", "prevalence", "methods", "clearing", "separate_releaser"),
            *("analytes", "internal_control", "internal_control_cutoff", "earliest_ct"),
            *("plate_size", "fill_order", "positive_control_wells", "negative_control_wells"),
            *("rack_size", "rack_order"),
            *("aliquot_volume", "least_pool_volume", "well_capacity", "specimen_volume", "max_aliquots"),
            *("sensitivity", "specificity", "least_sensitivity"),
            *("robot", "robot_settings", "instrument"),
        )
        extra_kwargs = {"aliquot_volume": {"required": False}}


class TargetSerializer(AnySerializer):
    id = serializers.IntegerField()
    name = serializers.CharField(help_text="As the instrument's files have it.")
    kind = serializers.ChoiceField(TargetMapping.Kind.values)
    analyte = serializers.CharField()
    target = serializers.CharField()


class PresetSerializer(AnySerializer):
    """A starting point for `POST assays/`. It needs the lab's own validation before use."""

    code = serializers.CharField()
    name = serializers.CharField()
    analytes = AnalyteSerializer(many=True)
    internal_control = serializers.CharField()
