from rest_framework import serializers

from labpool.api.common.fields import Id
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.lab.models import Well
from labpool.lab.models.assay import INSTRUMENTS, ROBOTS
from labpool.lab.services.reporting import labels, period_report


class AuditEntrySerializer(AnySerializer):
    id = serializers.IntegerField()
    at = serializers.DateTimeField()
    user = serializers.CharField(source="user_name")
    action = serializers.CharField()
    subject_type = serializers.CharField()
    subject_id = serializers.IntegerField()
    subject = serializers.CharField()
    before = serializers.DictField()
    after = serializers.DictField()
    reason = serializers.CharField()


class ReportQuerySerializer(AnySerializer):
    rejected = serializers.BooleanField(default=False, help_text="Also for a rejected specimen: it says so.")


class RobotQuerySerializer(AnySerializer):
    robot = serializers.ChoiceField(list(ROBOTS), required=False, help_text="By default, the assay's.")


class WorklistQuerySerializer(RobotQuerySerializer):
    stage = serializers.ChoiceField(Well.Stage.values, default=Well.Stage.POOLING.value)


class InstrumentQuerySerializer(AnySerializer):
    instrument = serializers.ChoiceField(
        list(INSTRUMENTS), required=False, help_text="By default, the assay's."
    )


class LabelQuerySerializer(StrictSerializer):
    specimen = Id(required=False)
    specimens = serializers.CharField(required=False, help_text="Ids and ranges of ids: `1-96,120`.")
    assay = serializers.CharField(required=False, help_text="A code, for the assay's waiting specimens.")
    batch = Id(required=False)
    plate = serializers.CharField(required=False, help_text="A barcode.")
    kind = serializers.ChoiceField(
        [kind.value for kind in labels.Kind], required=False, help_text="By default specimens, or the plate."
    )
    stock = serializers.CharField(
        required=False, help_text="A sheet such as `a4-21` gives PDF, and a roll such as `51x25` gives ZPL."
    )
    symbology = serializers.ChoiceField(list(labels.SYMBOLOGIES), required=False)
    dpi = serializers.ChoiceField(labels.RESOLUTIONS, required=False, help_text="For a roll.")
    skip = serializers.IntegerField(min_value=0, required=False, help_text="Used places on the first sheet.")
    part = serializers.IntegerField(
        min_value=1, required=False, help_text=f"Which {labels.LABELS_A_FILE:,} labels, where there are more."
    )


class PeriodQuerySerializer(StrictSerializer):
    """Strict, since a misspelt filter would put other people's results into the report."""

    submitter = serializers.CharField(
        required=False, max_length=100, help_text="Give this, `cohort` or both."
    )
    cohort = serializers.CharField(required=False, max_length=100)
    since = serializers.DateField(help_text="The first day.")
    until = serializers.DateField(help_text="The last day.")
    dated = serializers.ChoiceField(
        period_report.DATES, default="received", help_text="Which of a specimen's dates falls in the period."
    )
    assay = serializers.CharField(required=False, help_text="A code.")


class UploadSerializer(AnySerializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    size = serializers.IntegerField(help_text="In bytes.")
    sha256 = serializers.CharField()
    uploaded_at = serializers.DateTimeField()
    uploaded_by = serializers.CharField(source="uploaded_by.username", allow_null=True)
