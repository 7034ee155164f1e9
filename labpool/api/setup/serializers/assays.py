"""Assays, presets and target names."""

from typing import Any

from django.db import models
from rest_framework import serializers

from labpool.api.common.fields import Names, Number, Prevalence, optional_text
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.lab.models import Assay, TargetMapping
from labpool.lab.models.assay import ASSAY_SETTINGS
from labpool.lab.models.assay_settings import Setting
from labpool.lab.services.setup.assays import CONTROL_FIELDS

MAX_LISTED = 384


class AnalyteSerializer(StrictSerializer):
    name = optional_text(help_text="An only analyte takes the assay's name unless it has its own.")
    targets = serializers.ListField(
        child=serializers.CharField(max_length=100),
        required=False,
        max_length=MAX_LISTED,
        help_text="As the instrument's files name them.",
    )
    min_targets = serializers.IntegerField(required=False, min_value=1, max_value=100)
    ct_cutoff = Number(required=False, help_text="40 unless given.")
    pool_ct_cutoff = Number(required=False, help_text="`ct_cutoff` unless given.")
    loinc = optional_text(10, help_text="The code that its results carry in HL7 and FHIR, such as 94500-6.")


class AssaySerializer(StrictSerializer, serializers.ModelSerializer[Assay]):
    """Volumes are in µL."""

    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        models.FloatField: Number,
    }

    # Only what REST takes in a way of its own. The other fields follow from the model's settings.
    code = serializers.SlugField(max_length=32)
    prevalence = Prevalence(required=False, help_text="The starting estimate.")
    analytes = AnalyteSerializer(many=True, required=False)

    class Meta:
        model = Assay
        fields = ("id", "created_at", *(name for name, setting in ASSAY_SETTINGS.items() if setting.in_rest))
        extra_kwargs = {
            name: {"help_text": "Positions. One at the plate's end unless given."} for name in CONTROL_FIELDS
        }

    def build_standard_field(self, field_name: str, model_field: Any) -> tuple[Any, dict[str, Any]]:
        kind, options = super().build_standard_field(field_name, model_field)
        setting = ASSAY_SETTINGS.get(field_name)
        if setting is None:
            return kind, options
        if isinstance(model_field, models.JSONField):
            kind, options = _collection(setting, may_be_empty=model_field.blank)
        if setting.help:
            options["help_text"] = setting.help
        if setting.has_usual_value:
            options["required"] = False
        return kind, options


def _collection(setting: Setting, *, may_be_empty: bool) -> tuple[Any, dict[str, Any]]:
    if setting.lists_of:
        lists = serializers.ListField(child=_item(setting.lists_of), max_length=MAX_LISTED)
        return serializers.DictField, {"required": False, "child": lists}
    if setting.list_of is None:
        return Names, {"required": False}
    options: dict[str, Any] = {"required": False, "min_length": None if may_be_empty else 1}
    if setting.options:
        return serializers.ListField, options | {"child": serializers.ChoiceField(list(setting.options))}
    return serializers.ListField, options | {"child": _item(setting.list_of), "max_length": MAX_LISTED}


def _item(kind: type) -> Any:
    return Number() if kind is float else serializers.CharField(max_length=100)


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
