"""Fields that are stricter than DRF's."""

import math
from datetime import datetime
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labpool.accounts.validation import MAX_REASON_LENGTH, is_storable
from labpool.api.common.parsers import read_json
from labpool.lab.services.intake.specimen_rows import YEARS
from labpool.pooling.planning import PlanError, parse_prevalence

MAX_ID = 2**63 - 1


class Id(serializers.IntegerField):
    def __init__(self, *, min_value: int = 1, **options: Any) -> None:
        super().__init__(min_value=min_value, max_value=MAX_ID, **options)


class Number(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        if isinstance(data, bool) or not math.isfinite(number := super().to_internal_value(data)):
            self.fail("invalid")
        return number


@extend_schema_field(
    {"anyOf": [{"type": "number", "minimum": 0, "maximum": 1}, {"type": "string", "pattern": "^[0-9.]+%$"}]}
)
class Prevalence(serializers.FloatField):
    """`0.01` or `1%`."""

    def to_internal_value(self, data: Any) -> float:
        try:
            return parse_prevalence(str(data))
        except PlanError as error:
            raise serializers.ValidationError(str(error)) from None


class Moment(serializers.DateTimeField):
    def validate_empty_values(self, data: Any) -> tuple[bool, Any]:
        return super().validate_empty_values(None if data == "" else data)  # as in an empty cell

    def enforce_timezone(self, value: datetime) -> datetime:
        if value.year not in YEARS:  # at the calendar's ends, a change of time zone overflows
            raise serializers.ValidationError(f"{value.year} is not a likely year.")
        return super().enforce_timezone(value)


class Barcode(serializers.CharField):
    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            raise serializers.ValidationError("Send a barcode as text: a number loses its leading zeros.")
        return super().to_internal_value(data)


class Names(serializers.DictField):
    """Text for each name. In a multipart body it is sent as JSON text."""

    child = serializers.CharField(allow_blank=True, max_length=1000)

    def to_internal_value(self, data: Any) -> Any:
        try:
            names = super().to_internal_value(read_json(data) if isinstance(data, str) else data)
        except ValueError as error:
            raise serializers.ValidationError(f"This is not a JSON object: {error}.") from None
        if not is_storable(names):
            raise serializers.ValidationError("This holds a control character.")
        return names


class File(serializers.FileField):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_empty_file=True, **options)  # the reader explains an empty file better


def optional_text(most: int = 100, **options: Any) -> serializers.CharField:
    return serializers.CharField(required=False, allow_blank=True, max_length=most, **options)


def optional_reason(help_text: str) -> serializers.CharField:
    return optional_text(MAX_REASON_LENGTH, help_text=help_text)


def optional_flag(help_text: str, **options: Any) -> serializers.BooleanField:
    return serializers.BooleanField(required=False, help_text=help_text, **options)
