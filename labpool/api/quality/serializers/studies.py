"""Validation studies."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework.serializers import (
    BooleanField,
    CharField,
    ChoiceField,
    DateTimeField,
    FloatField,
    IntegerField,
    ListField,
    SerializerMethodField,
)

from labpool.api.common.fields import (
    Barcode,
    File,
    Names,
    Number,
    optional_flag,
    optional_reason,
    optional_text,
)
from labpool.api.common.serializers import AnySerializer, StrictSerializer
from labpool.api.common.supplies import SuppliesGiven
from labpool.lab.models import Study, StudyWell
from labpool.lab.services.quality import studies, study_layout
from labpool.lab.stats.agreement import Conclusion, SizeResult

_ABOUT = "For the report: the type of specimen, the extraction, the kit."


class StudyTableSerializer(StrictSerializer):
    file = File(help_text="With the columns `specimen`, `pool_size`, `individual_ct` and `pooled_ct`.")
    analyte = optional_text(help_text="Which of a panel's was studied.")
    description = optional_reason(_ABOUT)


class KnownPositiveSerializer(StrictSerializer):
    barcode = Barcode()
    ct = Number(required=False, help_text="By default that of its last test alone.")


class StudyLayoutSerializer(StrictSerializer):
    positives = ListField(child=KnownPositiveSerializer(), max_length=study_layout.MOST_POSITIVES)
    pool_sizes = ListField(child=IntegerField(), max_length=100)
    negative_pools = IntegerField(default=study_layout.USUAL_NEGATIVE_POOLS, help_text="Of each size.")
    analyte = optional_text(help_text="Needed for a panel.")
    description = optional_reason(_ABOUT)
    preview = optional_flag("Answers the advice alone, and saves nothing.")


class StudyResultsSerializer(SuppliesGiven):
    file = File(help_text="Repeat it where the instrument writes a file for each dye.")
    targets = Names(required=False)
    columns = Names(required=False)
    reason = optional_reason("Needed to replace a run that passed.")


class ApprovalSerializer(StrictSerializer):
    pool_size = IntegerField()
    note = optional_reason("Needed for a size that the study does not support.")


def _figure(help_text: str = "", **options: Any) -> FloatField:
    return FloatField(allow_null=True, help_text=help_text, **options)


def _range(source: str) -> ListField:
    return ListField(child=FloatField(), source=source, allow_null=True, help_text="95%: least and most.")


class SizeSerializer(AnySerializer):
    pool_size = IntegerField()
    positives = IntegerField()
    found = IntegerField(help_text="Those whose pool was at or below the pools' cut-off.")
    agreement = _figure("`found` over `positives`.")
    lower = SerializerMethodField(help_text="Of the agreement's 95% interval, which is Wilson's.")
    upper = SerializerMethodField()
    mean_shift = _figure("Pooled minus individual Ct, over those found.", source="shift.value")
    shift_sd = _figure(source="shift.sd")
    shift_interval = _range("shift.interval")
    expected_shift = FloatField(help_text="log₂ of the size.")
    slope = _figure("Of the Passing–Bablok line of pooled on individual Ct.", source="line.slope")
    intercept = _figure(source="line.intercept")
    slope_interval = _range("line.slope_interval")
    intercept_interval = _range("line.intercept_interval")
    weak = IntegerField(help_text="Positives with a Ct of `weak_from` or later.")
    weak_from = FloatField()
    negative_pools = IntegerField()
    false_pools = IntegerField(help_text="The all-negative pools that came up.")
    missed = _figure("The share of the lab's own positives that the mean shift would lose.")
    missed_by_line = _figure()
    verdict = ChoiceField([verdict.value for verdict in Conclusion])
    reasons = ListField(child=CharField())

    def get_lower(self, size: SizeResult) -> float:
        return size.interval[0]

    def get_upper(self, size: SizeResult) -> float:
        return size.interval[1]


class StudyWellSerializer(AnySerializer):
    position = CharField()
    kind = ChoiceField(StudyWell.Kind.values)
    label = CharField()  # type: ignore[assignment]
    specimen = CharField(help_text="The known positive. Empty in a control and an all-negative pool.")
    pool_size = IntegerField()


class StudyRunSerializer(AnySerializer):
    read_at = DateTimeField()
    problem = CharField(help_text="Why its controls failed. Empty if they passed.")
    reason = CharField()
    instrument = CharField()
    lots = ListField(child=CharField())


class StudyPlateSerializer(AnySerializer):
    barcode = CharField()
    wells = StudyWellSerializer(many=True)
    runs = StudyRunSerializer(many=True, help_text="The last counts.")


class StudySerializer(AnySerializer):
    id = IntegerField()
    assay = CharField(source="assay.code")
    analyte = CharField()
    state = ChoiceField(Study.State.values)
    description = CharField()
    pool_sizes = ListField(child=IntegerField())
    created_at = DateTimeField()
    approved_at = DateTimeField(allow_null=True)
    approved_by = CharField(source="approved_by.username", allow_null=True)
    approved_size = IntegerField(allow_null=True)
    approval_note = CharField()
    withdrawn_reason = CharField()
    sizes = SerializerMethodField(help_text="Empty until every plate has a run that passed.")
    plates = StudyPlateSerializer(many=True, help_text="Addresses number them from 1, in this order.")

    @extend_schema_field(SizeSerializer(many=True))
    def get_sizes(self, study: Study) -> Any:
        return SizeSerializer(studies.results_of(study), many=True).data


class SizeAdviceSerializer(AnySerializer):
    pool_size = IntegerField()
    weak_from = FloatField()
    weak = IntegerField()


class AdviceSerializer(AnySerializer):
    positives = IntegerField()
    needed = IntegerField(help_text="To show 85% agreement if the pools miss none.")
    needed_with_a_miss = IntegerField()
    weak_needed = IntegerField()
    sizes = SizeAdviceSerializer(many=True)
    wells = IntegerField()
    plates = IntegerField()
    shortfalls = ListField(child=CharField())


class StudyLaidOutSerializer(AnySerializer):
    preview = BooleanField()
    advice = AdviceSerializer()
    study = StudySerializer(allow_null=True)
