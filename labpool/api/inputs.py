"""Checking what a request sends: `body_of` and `query_of`, and fields that are stricter than DRF's."""

import math
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from django.http import QueryDict
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request

from labpool.accounts.validation import MAX_REASON_LENGTH, is_storable
from labpool.api.parsing import read_json
from labpool.lab.models import Assay
from labpool.lab.services.intake.specimen_rows import YEARS
from labpool.pooling.planning import PlanError, parse_prevalence
from labpool.refusals import Refusal

MAX_ID = 2**63 - 1
AnySerializer = serializers.Serializer[Any]


class Body(AnySerializer):
    """Refuses a field it does not know: a misspelt `preview` or `ct_cutoff` must not pass unnoticed."""

    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, Mapping):
            raise serializers.ValidationError({"non_field_errors": ["This must be a JSON object."]})
        if unknown := [name for name in data if name not in self.fields]:
            known = ", ".join(name for name, field in self.fields.items() if not field.read_only)
            raise serializers.ValidationError(
                {name[:100]: [f"There is no such field. The fields are: {known}."] for name in unknown[:20]}
            )
        # Many clients send null for what they leave out. In an edit it asks to clear a value.
        kept = (
            name for name in data if data[name] is not None or self.partial or self.fields[name].allow_null
        )
        return super().to_internal_value({name: data[name] for name in kept})


class ReasonSerializer(Body):
    reason = serializers.CharField(max_length=MAX_REASON_LENGTH)


def body_of(request: Request, shape: type[AnySerializer], **options: Any) -> Any:
    # Ignoring `?preview=true` would make a real change of what was meant as a trial.
    if misplaced := [name for name in request.query_params if name in shape().fields]:
        raise serializers.ValidationError(
            {name: ["Send this in the body, not the address."] for name in misplaced}
        )
    return _checked(shape, request.data, options)


def query_of(request: Request, shape: type[AnySerializer]) -> Any:
    return _checked(shape, request.query_params, {})


def _checked(shape: type[AnySerializer], data: Any, options: Mapping[str, Any]) -> Any:
    serializer = shape(data=_plain(data, shape) if isinstance(data, QueryDict) else data, **options)
    serializer.is_valid(raise_exception=True)
    return serializer.validated_data


def _plain(form: QueryDict, shape: type[AnySerializer]) -> dict[str, Any]:
    """A form as JSON would have it. DRF takes a form's missing boolean for false, where we must ask."""
    fields = shape().fields
    # Unknown names stay even when empty: that is how JSON looks when it is sent as a form by mistake.
    given = [name for name in form if form[name] != "" or name not in fields]
    lists = {name for name, field in fields.items() if isinstance(field, serializers.ListField)}
    return {name: form.getlist(name) if name in lists else form[name] for name in given}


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


def assay_coded(code: str) -> Assay:
    assay = Assay.objects.filter(code__iexact=code).first()
    if assay is None:
        raise Refusal(f"There is no assay with the code {code}.", field="assay")
    return assay
