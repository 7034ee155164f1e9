"""Runs and their calls, as REST takes and shows them."""

from collections.abc import Mapping
from typing import Any

from rest_framework import serializers

from labpool.api.common.choices import CALLS
from labpool.api.common.differences import ChangeSerializer, CorrectionSerializer
from labpool.api.common.fields import File, Id, Names, optional_flag, optional_reason, optional_text
from labpool.api.common.serializers import AnySerializer
from labpool.api.common.supplies import SuppliesGiven
from labpool.lab.models import Run, WellCall
from labpool.lab.services.common import supplies
from labpool.lab.services.entry.results import Entry
from labpool.pooling.decoding import Call


class EntrySerializer(AnySerializer):
    """Other fields are ignored, so a well can be sent back as it was read, with its call added."""

    position = serializers.CharField(max_length=64, help_text="In a set of tubes, a tube's number or label.")
    call = serializers.ChoiceField(CALLS)
    analyte = optional_text(allow_null=True, help_text="Needed where the assay has several.")

    def validate(self, attrs: Mapping[str, Any]) -> Entry:
        return Entry(attrs["position"], Call(attrs["call"]), attrs.get("analyte") or "")


class _ResultsSerializer(SuppliesGiven):
    new_run = optional_flag("Starts a repeat of the plate.")
    reason = optional_reason("Needed to change an earlier call.")
    version = Id(
        required=False, min_value=0, help_text="The plate's, when it was read. If that has changed, 409."
    )
    preview = optional_flag("Say what would happen, and keep nothing.")


class CallsSerializer(_ResultsSerializer):
    wells = EntrySerializer(many=True)
    rest_negative = optional_flag("Marks the wells that have no call negative. Never a control.")
    run = Id(required=False, help_text="The number of an earlier run to add to or correct.")


class _FileResultsSerializer(_ResultsSerializer):
    targets = Names(required=False, help_text="What each unknown target name stands for. It is remembered.")
    columns = Names(required=False, help_text="Each column's header, for a layout that is not known.")


class ResultsFileSerializer(_FileResultsSerializer):
    file = File(help_text="The instrument's export, or a typed table.")


class StoredResultsSerializer(_FileResultsSerializer):
    upload = Id(help_text="A file that labpool holds already, such as one in the inbox.")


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
    readings = ReadingSerializer(many=True, source="shown_readings")


class _JudgedSerializer(AnySerializer):
    status = serializers.ChoiceField(Run.Status.values, help_text="The calls count only once it is `passed`.")
    problem = serializers.CharField(help_text="Why they do not count.")


class SourceRunSerializer(_JudgedSerializer):
    plate = serializers.CharField(source="stamp.origin.barcode", help_text="The plate that was pooled into.")
    quadrant = serializers.IntegerField(source="stamp.quadrant", allow_null=True)


class _BySourceSerializer(_JudgedSerializer):
    sources = SourceRunSerializer(
        many=True,
        required=False,
        help_text="Only on a PCR plate, where each source's calls count once its own status is `passed`. "
        "The run's status is then the worst of these.",
    )

    def to_representation(self, instance: Any) -> dict[str, Any]:
        shown = super().to_representation(instance)
        return {name: value for name, value in shown.items() if value or name != "sources"}


class RunSerializer(_BySourceSerializer):
    number = serializers.IntegerField()
    started_at = serializers.DateTimeField()
    started_by = serializers.CharField(source="started_by.username")
    calls = RecordedCallSerializer(many=True, source="shown_calls")
    files = RunFileSerializer(many=True, source="shown_files")
    instrument = serializers.SerializerMethodField()
    lots = serializers.SerializerMethodField()

    def get_instrument(self, run: Run) -> str:
        return supplies.of_run(run).instrument

    def get_lots(self, run: Run) -> list[str]:
        return list(supplies.of_run(run).lots)


class ChangesSerializer(AnySerializer):
    changes = ChangeSerializer(many=True, help_text="The outcomes that change.")


class EnteredSerializer(_BySourceSerializer, ChangesSerializer):
    preview = serializers.BooleanField()
    run = serializers.IntegerField()
    added = serializers.IntegerField(help_text="New calls.")
    corrections = CorrectionSerializer(many=True)
    calls = CalledSerializer(many=True, help_text="All of the run's, afterwards.")
    family = serializers.CharField(help_text="The kind of file, if there was one.")
    warnings = serializers.ListField(child=serializers.CharField())
