"""Specimens and their outcomes, as REST takes and shows them."""

from datetime import datetime

from django.db.models import Prefetch, QuerySet
from rest_framework import serializers

from labpool.api.common.choices import OUTCOMES, STANDINGS
from labpool.api.common.fields import Barcode, Moment, optional_flag, optional_reason, optional_text
from labpool.api.common.serializers import AnySerializer, ReasonSerializer, StrictSerializer
from labpool.api.intake.serializers.changes import whole_tube_flag
from labpool.api.intake.serializers.subjects import GivenSubjectSerializer, SubjectDetailsSerializer
from labpool.lab.models import Specimen, SpecimenOutcome
from labpool.lab.models.batch import frozen_control_kind
from labpool.lab.reasons import pooled_negative_note


class _DetailsSerializer(StrictSerializer):
    barcode = Barcode(max_length=200)
    rack = optional_text(64)
    position = optional_text(16, help_text="In the rack: `A1`, or `17` in a numbered rack.")
    cohort = optional_text()
    reference = optional_text(help_text="The sender's own number.")
    collected_at = Moment(
        required=False, allow_null=True, help_text="Without an offset, it is in the lab's time zone."
    )
    urgent = optional_flag("It gets a well of its own on the first plate.")
    subject = GivenSubjectSerializer(required=False, allow_null=True)
    submitter = optional_text(help_text="The name of who sent it and gets the report.")
    specimen_type = optional_text(help_text="Such as `Saliva`. A pool never mixes types.")


def same_tube_flag() -> serializers.BooleanField:
    return optional_flag(
        "Confirms that it is the tube which another assay has under another reference or day of collection."
    )


class NewSpecimenSerializer(_DetailsSerializer):
    assay = serializers.CharField(max_length=32, help_text="The assay's code.")
    reuse = optional_flag("Confirms that a finished specimen's barcode now stands for a new specimen.")
    same_tube = same_tube_flag()


class SpecimenEditSerializer(_DetailsSerializer):
    reason = optional_reason("Needed for a new barcode, or a released specimen's new reference or subject.")


class RejectionSerializer(ReasonSerializer):
    pooled = optional_flag("Whether the tube reached all its pools. By default, as far as the record shows.")
    whole_tube = whole_tube_flag()


class OutcomeSerializer(AnySerializer):
    analyte = serializers.CharField()
    outcome = serializers.ChoiceField(OUTCOMES, source="value")
    reason = serializers.CharField()
    status = serializers.ChoiceField(
        STANDINGS, source="standing", help_text="Report only what is `released` or `corrected`."
    )
    hold = serializers.CharField(allow_null=True, help_text="The kind of hold that keeps it back, if any.")
    released_at = serializers.SerializerMethodField()
    pool_size = serializers.IntegerField(allow_null=True, help_text="For a negative that rests on a pool.")
    note = serializers.SerializerMethodField()

    def get_released_at(self, outcome: SpecimenOutcome) -> datetime | None:
        release = outcome.release if outcome.is_released else None
        return serializers.DateTimeField().enforce_timezone(release.at) if release else None

    def get_note(self, outcome: SpecimenOutcome) -> str:
        return pooled_negative_note(outcome.pool_size, vars(outcome)["control_kind"])


class PlacedSerializer(AnySerializer):
    barcode = serializers.CharField()
    rack = serializers.CharField()
    position = serializers.CharField()


class RowSerializer(PlacedSerializer):
    cohort = serializers.CharField()
    reference = serializers.CharField()
    collected_at = serializers.DateTimeField(allow_null=True)
    urgent = serializers.BooleanField()
    extra = serializers.DictField(child=serializers.CharField(), help_text="The manifest's further columns.")
    subject = SubjectDetailsSerializer(allow_null=True)
    submitter = serializers.CharField()
    specimen_type = serializers.CharField()


class SpecimenSerializer(RowSerializer):
    id = serializers.IntegerField()
    assay = serializers.CharField(source="assay.code")
    tube = serializers.IntegerField(source="tube_id", help_text="Specimens of one tube have the same.")
    subject_id = serializers.IntegerField(source="tube.subject_id", allow_null=True)
    manifest = serializers.IntegerField(source="manifest_id", allow_null=True)
    status = serializers.ChoiceField(Specimen.Status.values)
    batch = serializers.IntegerField(source="batch_id", allow_null=True)
    registered_at = serializers.DateTimeField()
    closed_at = serializers.DateTimeField(allow_null=True)
    closed_reason = serializers.CharField()
    outcomes = OutcomeSerializer(many=True, help_text="One for each analyte, once it is in a batch.")


def shown_specimens() -> QuerySet[Specimen]:
    """With all that `SpecimenSerializer` reads."""
    outcomes = SpecimenOutcome.objects.select_related("release").order_by("id")
    outcomes = outcomes.annotate(control_kind=frozen_control_kind("batch"))
    # The tubes are joined: on SQLite, Django cannot prefetch a foreign key that has 1,000 values.
    return Specimen.objects.described().prefetch_related("assay", Prefetch("outcomes", outcomes))


class RegisteredOneSerializer(SpecimenSerializer):
    warnings = serializers.ListField(child=serializers.CharField())


class RegisteredListSerializer(AnySerializer):
    count = serializers.IntegerField()
    results = SpecimenSerializer(many=True, help_text="All of them, in the order given.")
    warnings = serializers.ListField(child=serializers.CharField())


class EventSerializer(AnySerializer):
    at = serializers.DateTimeField()
    who = serializers.CharField()
    what = serializers.CharField()
