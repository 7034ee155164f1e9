"""Signing off and releasing a batch."""

from rest_framework import serializers

from labpool.api.common.fields import optional_reason, optional_text
from labpool.api.common.serializers import AnySerializer, StrictSerializer


class SignOffSerializer(StrictSerializer):
    note = optional_reason("Signs off the discordant pools.")
    seen = optional_text(help_text="The batch's `state` when it was reviewed. If that has changed, 409.")


class ReleasedSerializer(AnySerializer):
    released = serializers.IntegerField(help_text="Outcomes, the corrected ones among them.")
    corrected = serializers.IntegerField()
    signed_off = serializers.ListField(child=serializers.CharField(), help_text="Pools' labels.")
    waiting = serializers.IntegerField(help_text="Specimens that still have an unreleased outcome.")
