"""Control charts, a run's lots, and tracing them."""

from rest_framework.serializers import (
    BooleanField,
    CharField,
    ChoiceField,
    DateField,
    DateTimeField,
    FloatField,
    IntegerField,
    ListField,
)

from labpool.accounts.validation import MAX_REASON_LENGTH
from labpool.api.common.fields import optional_reason, optional_text
from labpool.api.common.serializers import AnySerializer, ReasonSerializer, StrictSerializer
from labpool.api.common.supplies import SuppliesGiven
from labpool.lab.services.quality import control_charts
from labpool.lab.stats.westgard import Rule


class ChartQuerySerializer(AnySerializer):
    days = IntegerField(default=control_charts.USUAL_DAYS, min_value=1, max_value=control_charts.MOST_DAYS)
    instrument = optional_text()
    lot = optional_text()


class ControlPointSerializer(AnySerializer):
    at = DateTimeField()
    plate = CharField()
    run = IntegerField()
    position = CharField()
    ct = FloatField()
    passed = BooleanField()
    broken = ListField(child=ChoiceField([rule.value for rule in Rule]), help_text="Westgard's rules.")


class ControlChartSerializer(AnySerializer):
    control = CharField()
    target = CharField()
    instrument = CharField(help_text="Empty for the runs that record none.")
    lot = CharField()
    mean = FloatField(source="baseline.mean", allow_null=True, help_text="Null until there are enough runs.")
    sd = FloatField(source="baseline.sd", allow_null=True)
    least = FloatField(source="accepted.least", allow_null=True, help_text="Of the accepted range.")
    most = FloatField(source="accepted.most", allow_null=True)
    points = ControlPointSerializer(many=True)


class RunLotsSerializer(SuppliesGiven):
    reason = optional_reason("Needed to take away a lot or change the instrument.")


class TraceQuerySerializer(StrictSerializer):
    lot = optional_text()
    instrument = optional_text()
    since = DateField(required=False, help_text="The first day on which a run was entered.")
    until = DateField(required=False, help_text="The last.")


class TraceHoldSerializer(TraceQuerySerializer, ReasonSerializer):
    pass


class TraceLiftSerializer(TraceQuerySerializer):
    held_for = CharField(max_length=MAX_REASON_LENGTH, help_text="The reason that the holds were given.")
    reason = optional_reason("Why they are lifted.")


class TraceSerializer(AnySerializer):
    runs = IntegerField()
    specimens = IntegerField()
    released = IntegerField(help_text="Specimens with a result that is out.")
    unreleased = IntegerField(help_text="Specimens with one that is not.")
    held = IntegerField(help_text="Those of the unreleased that a supervisor holds.")
    unrecorded = IntegerField(
        help_text="Other runs of the same days and assays that record no lot or instrument."
    )
