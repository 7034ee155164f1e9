"""Checking what a request sends: `body_of`, `query_of` and the serializers' bases."""

from collections.abc import Mapping
from typing import Any

from django.http import QueryDict
from rest_framework import serializers
from rest_framework.request import Request

from labpool.accounts.validation import MAX_REASON_LENGTH

AnySerializer = serializers.Serializer[Any]


class StrictSerializer(AnySerializer):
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


class ReasonSerializer(StrictSerializer):
    reason = serializers.CharField(max_length=MAX_REASON_LENGTH)


def body_of(request: Request, serializer_class: type[AnySerializer], **options: Any) -> Any:
    # Ignoring `?preview=true` would make a real change of what was meant as a trial.
    if misplaced := [name for name in request.query_params if name in serializer_class().fields]:
        raise serializers.ValidationError(
            {name: ["Send this in the body, not the address."] for name in misplaced}
        )
    return _checked(serializer_class, request.data, options)


def query_of(request: Request, serializer_class: type[AnySerializer]) -> Any:
    return _checked(serializer_class, request.query_params, {})


def _checked(serializer_class: type[AnySerializer], data: Any, options: Mapping[str, Any]) -> Any:
    serializer = serializer_class(
        data=_plain(data, serializer_class) if isinstance(data, QueryDict) else data, **options
    )
    serializer.is_valid(raise_exception=True)
    return serializer.validated_data


def _plain(form: QueryDict, serializer_class: type[AnySerializer]) -> dict[str, Any]:
    """A form as JSON would have it. DRF takes a form's missing boolean for false, where we must ask."""
    fields = serializer_class().fields
    # Unknown names stay even when empty: that is how JSON looks when it is sent as a form by mistake.
    given = [name for name in form if form[name] != "" or name not in fields]
    lists = {name for name, field in fields.items() if isinstance(field, serializers.ListField)}
    return {name: form.getlist(name) if name in lists else form[name] for name in given}
