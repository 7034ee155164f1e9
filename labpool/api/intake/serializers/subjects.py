from typing import Any

from rest_framework import serializers

from labpool.api.common.fields import optional_text
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.formats.records import Sex


class _Day(serializers.DateField):
    def validate_empty_values(self, data: Any) -> tuple[bool, Any]:
        return super().validate_empty_values(None if data == "" else data)  # as in an empty cell


class GivenSubjectSerializer(StrictSerializer):
    """The patient, donor or animal."""

    identifier = optional_text(help_text="Its number at the submitter.")
    family_name = optional_text()
    given_name = optional_text()
    birth_date = _Day(required=False, allow_null=True)
    sex = optional_text(help_text="`female`, `male`, `other` or `unknown`, or the first letter.")


class SubjectDetailsSerializer(AnySerializer):
    identifier = serializers.CharField()
    family_name = serializers.CharField()
    given_name = serializers.CharField()
    birth_date = serializers.DateField(allow_null=True)
    sex = serializers.ChoiceField([sex.value for sex in Sex], allow_blank=True)


class SubjectSerializer(SubjectDetailsSerializer):
    id = serializers.IntegerField()
    submitter = serializers.CharField(source="submitter.name", default="")
    erased_at = serializers.DateTimeField(allow_null=True)
