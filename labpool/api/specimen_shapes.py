"""Specimens and their outcomes, as REST takes and shows them."""

from datetime import datetime
from typing import Any

from django.db.models import Prefetch, QuerySet
from rest_framework import serializers

from labpool.api.differences import OUTCOMES
from labpool.api.inputs import (
    AnySerializer,
    Barcode,
    Body,
    File,
    Id,
    Moment,
    Names,
    ReasonSerializer,
    optional_flag,
    optional_reason,
    optional_text,
)
from labpool.api.listing import Filters, assay_filter
from labpool.formats.documents import Standing
from labpool.lab.models import Specimen, SpecimenOutcome
from labpool.lab.reasons import pooled_negative_note

STANDINGS = [standing.value for standing in Standing]


class _Details(Body):
    barcode = Barcode(max_length=200)
    rack = optional_text(64)
    position = optional_text(16, help_text="In the rack: `A1`, or `17` in a numbered rack.")
    cohort = optional_text()
    reference = optional_text(help_text="The sender's own number.")
    collected_at = Moment(
        required=False, allow_null=True, help_text="Without an offset, it is in the lab's time zone."
    )
    urgent = optional_flag("It gets a well of its own on the first plate.")


class NewSpecimenSerializer(_Details):
    assay = serializers.CharField(max_length=32, help_text="The assay's code.")
    reuse = optional_flag("Confirms that a finished specimen's barcode now stands for a new specimen.")


class SpecimenEditSerializer(_Details):
    reason = optional_reason("Needed for a new barcode, or a released specimen's new reference.")


class RejectionSerializer(ReasonSerializer):
    pooled = optional_flag("Whether the tube reached all its pools. By default, as far as the record shows.")


class SpecimenFileSerializer(Body):
    file = File(help_text="A manifest, a rack scan or a bare list of barcodes.")
    assay = serializers.CharField(max_length=32, help_text="The assay's code.")
    preview = optional_flag("Say what would happen, and keep nothing.")
    reuse = optional_flag("Finished specimens' barcodes: true registers new specimens, false does not.")
    day_first = optional_flag("True if 03/04 is 3 April, false if it is 4 March.")
    columns = Names(required=False, help_text="Each column's header, for a layout that is not known.")


class SpecimenFilters(Filters):
    assay = assay_filter()
    barcode = serializers.CharField(required=False, help_text="The whole barcode, in any letter case.")
    status = serializers.ChoiceField(Specimen.Status.values, required=False)
    batch = Id(required=False)
    rack = serializers.CharField(required=False)
    cohort = serializers.CharField(required=False)
    reference = serializers.CharField(required=False)

    def narrow(self, rows: Any, lookups: dict[str, Any]) -> QuerySet[Any]:
        barcode = lookups.pop("barcode", None)
        return super().narrow(rows.with_barcode(barcode) if barcode else rows, lookups)


class OutcomeSerializer(AnySerializer):
    analyte = serializers.CharField()
    outcome = serializers.ChoiceField(OUTCOMES, source="value")
    reason = serializers.CharField()
    status = serializers.ChoiceField(
        STANDINGS, source="standing", help_text="Report only what is `released` or `corrected`."
    )
    released_at = serializers.SerializerMethodField()
    pool_size = serializers.IntegerField(allow_null=True, help_text="For a negative that rests on a pool.")
    note = serializers.SerializerMethodField()

    def get_released_at(self, outcome: SpecimenOutcome) -> datetime | None:
        release = outcome.release if outcome.is_released else None
        return serializers.DateTimeField().enforce_timezone(release.at) if release else None

    def get_note(self, outcome: SpecimenOutcome) -> str:
        return pooled_negative_note(outcome.pool_size)


class _Placed(AnySerializer):
    barcode = serializers.CharField()
    rack = serializers.CharField()
    position = serializers.CharField()


class RowSerializer(_Placed):
    cohort = serializers.CharField()
    reference = serializers.CharField()
    collected_at = serializers.DateTimeField(allow_null=True)
    urgent = serializers.BooleanField()
    extra = serializers.DictField(child=serializers.CharField(), help_text="The manifest's further columns.")


class SpecimenSerializer(RowSerializer):
    id = serializers.IntegerField()
    assay = serializers.CharField(source="assay.code")
    status = serializers.ChoiceField(Specimen.Status.values)
    batch = serializers.IntegerField(source="batch_id", allow_null=True)
    registered_at = serializers.DateTimeField()
    closed_at = serializers.DateTimeField(allow_null=True)
    closed_reason = serializers.CharField()
    outcomes = OutcomeSerializer(many=True, help_text="One for each analyte, once it is in a batch.")


def shown_specimens() -> QuerySet[Specimen]:
    """With all that `SpecimenSerializer` reads."""
    outcomes = SpecimenOutcome.objects.select_related("release").order_by("id")
    return Specimen.objects.prefetch_related("assay", Prefetch("outcomes", outcomes))


class RegisteredOneSerializer(SpecimenSerializer):
    warnings = serializers.ListField(child=serializers.CharField())


class RegisteredListSerializer(AnySerializer):
    count = serializers.IntegerField()
    results = SpecimenSerializer(many=True, help_text="All of them, in the order given.")
    warnings = serializers.ListField(child=serializers.CharField())


class MovedTubeSerializer(_Placed):
    id = serializers.IntegerField()


class SlotSerializer(AnySerializer):
    rack = serializers.CharField()
    position = serializers.CharField()


class ImportedSerializer(AnySerializer):
    preview = serializers.BooleanField()
    count = serializers.IntegerField(help_text="Of new specimens.")
    rows = RowSerializer(many=True, help_text="The first 100 of them, as they were read.")
    moved = MovedTubeSerializer(many=True, help_text="Registered tubes that a rack scan found elsewhere.")
    unchanged = serializers.IntegerField()
    unread = SlotSerializer(many=True, help_text="Tubes that the scanner could not read.")
    warnings = serializers.ListField(child=serializers.CharField())


class EventSerializer(AnySerializer):
    at = serializers.DateTimeField()
    who = serializers.CharField()
    what = serializers.CharField()
