from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labpool.api.common.fields import File, Id, optional_flag, optional_text
from labpool.api.common.serializers import AnySerializer, ReasonSerializer, StrictSerializer
from labpool.lab.models import Delivery, Destination, Message, Order, Sender
from labpool.lab.services.exchange import partners
from labpool.lab.services.exchange.matching import MOST_AT_ONCE


def _ids(**options: Any) -> serializers.ListField:
    return serializers.ListField(child=Id(), max_length=MOST_AT_ONCE, **options)


def _tests(**options: Any) -> serializers.DictField:
    return serializers.DictField(
        child=serializers.CharField(allow_null=True, allow_blank=True, max_length=100),
        help_text="An assay's code for each of its test codes, or null for a test that is not labpool's.",
        **options,
    )


class ExchangeSettingsSerializer(StrictSerializer):
    on = serializers.BooleanField(read_only=True)
    keep_days = serializers.IntegerField(required=False, min_value=1, max_value=3650)
    overdue_hours = serializers.IntegerField(required=False, min_value=1, max_value=8760)


class NewSenderSerializer(StrictSerializer):
    application = serializers.CharField(max_length=100, help_text="Its MSH-3.")
    tests = _tests(required=False)
    barcode_field = optional_text(12, help_text="Such as OBR-20. Unless given: SAC-3, SPM-2.1 or SPM-2.2.")
    submitter = optional_text(help_text="Unless given: ORC-21, MSH-4 or its own name.")
    two_step_acks = optional_flag("Follow the accept acknowledgement with an ORL or ORR, where MSH-16 asks.")
    is_active = optional_flag("Whether its messages are taken.")


class SenderSerializer(AnySerializer):
    id = serializers.IntegerField()
    application = serializers.CharField()
    tests = serializers.SerializerMethodField()
    barcode_field = serializers.CharField()
    submitter = serializers.CharField()
    two_step_acks = serializers.BooleanField()
    is_active = serializers.BooleanField()

    @extend_schema_field(_tests())
    def get_tests(self, sender: Sender) -> dict[str, str | None]:
        return partners.assay_codes(sender)


class NewDestinationSerializer(StrictSerializer):
    name = serializers.CharField(max_length=100)
    kind = serializers.ChoiceField(Destination.Kind.values)
    address = serializers.CharField(max_length=1000, help_text="`host:port`, a folder or a URL.")
    format = serializers.ChoiceField(
        Destination.Format.values, required=False, help_text="Unless given: `fhir` for a webhook, else `hl7`."
    )
    application = optional_text(help_text="For MSH-5.")
    facility = optional_text(help_text="For MSH-6.")
    is_paused = optional_flag("Its deliveries wait.")
    new_secret = optional_flag("Replace a webhook's secret.")


class DestinationSerializer(AnySerializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    kind = serializers.ChoiceField(Destination.Kind.values)
    address = serializers.CharField(required=False, help_text="Shown to admins only.")
    format = serializers.ChoiceField(Destination.Format.values)
    application = serializers.CharField()
    facility = serializers.CharField()
    secret = serializers.CharField(required=False, help_text="Signs a webhook. Shown to admins only.")
    is_paused = serializers.BooleanField()
    problem = serializers.CharField(help_text="Why it could not be reached at the last attempt.")
    created_at = serializers.DateTimeField()

    def to_representation(self, instance: Destination) -> dict[str, Any]:
        hidden = () if self.context["request"].user.is_admin else ("address", "secret")
        return {
            name: value for name, value in super().to_representation(instance).items() if name not in hidden
        }


class DeliverySerializer(AnySerializer):
    id = serializers.IntegerField()
    destination = serializers.IntegerField(source="destination_id")
    destination_name = serializers.CharField(source="destination.name")
    specimen = serializers.IntegerField(source="specimen_id")
    barcode = serializers.CharField(source="specimen.barcode")
    kind = serializers.ChoiceField(["released", "corrected", "withdrawn", Delivery.REJECTED])
    message_id = serializers.CharField(help_text="MSH-10, or the bundle's id. A retry has the same.")
    state = serializers.ChoiceField(Delivery.State.values)
    attempts = serializers.IntegerField()
    problem = serializers.CharField()
    created_at = serializers.DateTimeField()
    settled_at = serializers.DateTimeField(allow_null=True, help_text="When it was delivered or given up.")


class OrderSubjectSerializer(AnySerializer):
    id = serializers.IntegerField()
    identifier = serializers.CharField()
    family_name = serializers.CharField()
    given_name = serializers.CharField()
    birth_date = serializers.DateField(allow_null=True)
    sex = serializers.CharField()


class OrderSerializer(AnySerializer):
    id = serializers.IntegerField()
    barcode = serializers.CharField()
    state = serializers.ChoiceField(Order.State.values)
    order = serializers.CharField(source="number", help_text="The placer's number.")
    test = serializers.CharField()
    assay = serializers.CharField(source="assay.code")
    sender = serializers.CharField()
    subject = OrderSubjectSerializer(allow_null=True)
    submitter = serializers.CharField()
    specimen_type = serializers.CharField()
    collected_at = serializers.DateTimeField(allow_null=True)
    urgent = serializers.BooleanField()
    specimen = serializers.IntegerField(source="specimen_id", allow_null=True)
    note = serializers.CharField()
    ordered_at = serializers.DateTimeField()
    settled_at = serializers.DateTimeField(allow_null=True, help_text="When it was received or cancelled.")


class MessageSerializer(AnySerializer):
    id = serializers.IntegerField()
    received_at = serializers.DateTimeField()
    came_from = serializers.CharField(source="source")
    application = serializers.CharField()
    type = serializers.CharField()
    control_id = serializers.CharField()
    state = serializers.ChoiceField(Message.State.values)
    note = serializers.CharField(help_text="What it did, or why it was refused.")


class MessageFileSerializer(StrictSerializer):
    file = File()


class ReceivedSerializer(AnySerializer):
    messages = MessageSerializer(many=True)


class AnalyserTargetSerializer(AnySerializer):
    target = serializers.CharField()
    said = serializers.CharField()
    word = serializers.CharField(help_text="Empty where there is a `problem`.")
    ct = serializers.FloatField(allow_null=True)
    problem = serializers.CharField()


class MatchSerializer(AnySerializer):
    id = serializers.IntegerField(source="result.pk")
    analyser = serializers.CharField(source="result.analyser")
    sample = serializers.CharField(source="result.sample")
    test = serializers.CharField(source="result.test")
    is_control = serializers.BooleanField(source="result.is_control")
    targets = AnalyserTargetSerializer(source="result.targets", many=True)
    received_at = serializers.DateTimeField(source="result.received_at")
    plate = serializers.CharField(source="well.plate", allow_null=True)
    position = serializers.CharField(source="well.position", allow_null=True)
    calls = serializers.DictField(source="words", child=serializers.CharField(), help_text="By analyte.")
    obstacle = serializers.CharField(help_text="Why it cannot be confirmed.")
    doubts = serializers.ListField(child=serializers.CharField())


class ConfirmationSerializer(StrictSerializer):
    results = _ids()
    controls_passed = serializers.BooleanField(help_text="You have seen that the analyser's controls passed.")
    despite_doubts = _ids(required=False, help_text="Those of the results that are meant despite `doubts`.")


class DismissalSerializer(ReasonSerializer):
    results = _ids()


class SettledResultsSerializer(AnySerializer):
    results = serializers.IntegerField()
    plates = serializers.ListField(child=serializers.CharField(), required=False)


class AnalyserTestSerializer(StrictSerializer):
    id = serializers.IntegerField(read_only=True)
    analyser = serializers.CharField(max_length=40)
    test = serializers.CharField(max_length=200, allow_blank=True)
    assay = serializers.CharField(source="assay.code", max_length=32)
    analytes = serializers.DictField(
        child=serializers.CharField(allow_blank=True, max_length=100),
        help_text="The analyte that each target stands for. Empty to ignore it.",
    )
