"""Plates, their runs and their calls, as REST takes and shows them."""

from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers

from labpool.api.differences import CALLS, ChangeSerializer, CorrectionSerializer
from labpool.api.inputs import (
    AnySerializer,
    Body,
    File,
    Id,
    Names,
    ReasonSerializer,
    optional_flag,
    optional_reason,
    optional_text,
)
from labpool.api.listing import Filters, assay_filter
from labpool.lab.models import Plate, Run, Well, WellCall
from labpool.lab.services.entry.results import Entry
from labpool.pooling.decoding import Call


class EntrySerializer(AnySerializer):
    """Other fields are ignored, so a well can be sent back as it was read, with its call added."""

    position = serializers.CharField(max_length=16)
    call = serializers.ChoiceField(CALLS)
    analyte = optional_text(allow_null=True, help_text="Needed where the assay has several.")

    def validate(self, attrs: Mapping[str, Any]) -> Entry:
        return Entry(attrs["position"], Call(attrs["call"]), attrs.get("analyte") or "")


class _Results(Body):
    new_run = optional_flag("Starts a repeat of the plate.")
    reason = optional_reason("Needed to change an earlier call.")
    version = Id(
        required=False, min_value=0, help_text="The plate's, when it was read. If that has changed, 409."
    )
    preview = optional_flag("Say what would happen, and keep nothing.")


class CallsSerializer(_Results):
    wells = EntrySerializer(many=True)
    rest_negative = optional_flag("Marks the wells that have no call negative. Never a control.")
    run = Id(required=False, help_text="The number of an earlier run to add to or correct.")


class _FileResults(_Results):
    targets = Names(required=False, help_text="What each unknown target name stands for. It is remembered.")
    columns = Names(required=False, help_text="Each column's header, for a layout that is not known.")


class ResultsFileSerializer(_FileResults):
    file = File(help_text="The instrument's export, or a typed table.")


class StoredResultsSerializer(_FileResults):
    upload = Id(help_text="A file that labpool holds already, such as one in the inbox.")


class VoidingSerializer(ReasonSerializer):
    positions = serializers.ListField(
        child=serializers.CharField(max_length=16),
        required=False,
        min_length=1,
        max_length=384,
        help_text="Left out, the whole plate is voided.",
    )


class PlateFilters(Filters):
    assay = assay_filter()
    batch = Id(required=False)
    awaiting = optional_flag("Whether any well awaits its call.")

    def narrow(self, rows: QuerySet[Any], lookups: dict[str, Any]) -> QuerySet[Any]:
        if batch := lookups.pop("batch", None):
            rows = rows.filter(pk__in=Well.objects.filter(batch=batch).values("plate"))
        if (awaiting := lookups.pop("awaiting", None)) is not None:
            plates = Well.objects.filter(awaits_call=True).values("plate")
            rows = rows.filter(pk__in=plates) if awaiting else rows.exclude(pk__in=plates)
        return super().narrow(rows, lookups)


class _Voidable(AnySerializer):
    voided_at = serializers.DateTimeField(allow_null=True)
    void_reason = serializers.CharField()


class WellSerializer(_Voidable):
    position = serializers.CharField()
    kind = serializers.ChoiceField(Well.Kind.values)
    label = serializers.CharField(help_text="The pool's label or the specimen's barcode.")  # type: ignore[assignment]
    batch = serializers.IntegerField(source="batch_id", allow_null=True)
    specimen = serializers.IntegerField(source="specimen_id", allow_null=True)
    stage = serializers.ChoiceField(Well.Stage.values, allow_blank=True, help_text="Empty for a control.")


class PlateSerializer(_Voidable):
    barcode = serializers.CharField()
    assay = serializers.CharField(source="assay.code")
    size = serializers.IntegerField()
    analytes = serializers.SerializerMethodField()
    version = serializers.IntegerField(help_text="Rises with each change.")
    created_at = serializers.DateTimeField()

    def get_analytes(self, plate: Plate) -> list[str]:
        return plate.rules.analyte_names


class PlateInFullSerializer(PlateSerializer):
    wells = WellSerializer(many=True, help_text="Those in use, controls included.")


class CalledSerializer(AnySerializer):
    position = serializers.CharField()
    analyte = serializers.CharField()
    call = serializers.ChoiceField(CALLS)
    ct = serializers.FloatField(allow_null=True, help_text="The earliest of the analyte's targets.")


class RecordedCallSerializer(CalledSerializer):
    position = serializers.CharField(source="well.position")
    call = serializers.ChoiceField(CALLS, source="value")
    superseded = serializers.SerializerMethodField(help_text="A later call in this run corrects it.")
    reason = serializers.CharField()
    entered_at = serializers.DateTimeField()
    entered_by = serializers.CharField(source="entered_by.username")

    def get_superseded(self, call: WellCall) -> bool:
        return hasattr(call, "superseded_by")


class ReadingSerializer(AnySerializer):
    position = serializers.CharField(source="well.position")
    target = serializers.CharField(help_text="As the file names it.")
    ct = serializers.FloatField(allow_null=True)
    word = serializers.CharField(help_text="A result that was typed in place of a Ct.")
    doubt = serializers.CharField(help_text="The instrument's own: `omitted` or `inconclusive`.")


class RunFileSerializer(AnySerializer):
    upload = serializers.IntegerField(source="upload_id")
    name = serializers.CharField(source="upload.name")
    family = serializers.CharField()
    readings = ReadingSerializer(many=True)


class _Judged(AnySerializer):
    status = serializers.ChoiceField(Run.Status.values, help_text="The calls count only once it is `passed`.")
    problem = serializers.CharField(help_text="Why they do not count.")


class RunSerializer(_Judged):
    number = serializers.IntegerField()
    started_at = serializers.DateTimeField()
    started_by = serializers.CharField(source="started_by.username")
    calls = RecordedCallSerializer(many=True)
    files = RunFileSerializer(many=True, source="imports")


class ChangesSerializer(AnySerializer):
    changes = ChangeSerializer(many=True, help_text="The outcomes that change.")


class EnteredSerializer(_Judged, ChangesSerializer):
    preview = serializers.BooleanField()
    run = serializers.IntegerField()
    added = serializers.IntegerField(help_text="New calls.")
    corrections = CorrectionSerializer(many=True)
    calls = CalledSerializer(many=True, help_text="All of the run's, afterwards.")
    family = serializers.CharField(help_text="The kind of file, if there was one.")
    warnings = serializers.ListField(child=serializers.CharField())
