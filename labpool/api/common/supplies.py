"""A run's instrument and lots."""

import json
from contextlib import suppress
from typing import Any

from rest_framework.serializers import CharField, ListField

from labpool.api.common.fields import optional_text
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.lab.services.common.supplies import LONGEST_NAME


class _Lots(ListField):
    def to_internal_value(self, data: Any) -> list[Any]:
        """A multipart body may give the list as JSON text. Taken for one lot, no trace would find them."""
        if isinstance(data, list) and len(data) == 1 and isinstance(data[0], str) and data[0].startswith("["):
            with suppress(ValueError, RecursionError):
                data = json.loads(data[0])
        return super().to_internal_value(data)


class SuppliesGiven(StrictSerializer):
    instrument = optional_text(LONGEST_NAME, help_text="Any name for the one that the run was on.")
    lots = _Lots(
        child=CharField(max_length=LONGEST_NAME, allow_blank=True),
        required=False,
        max_length=100,
        help_text="The lots of reagent that it used. In multipart, repeat the field or send JSON text.",
    )


class SuppliesSerializer(AnySerializer):
    instrument = CharField()
    lots = ListField(child=CharField())
