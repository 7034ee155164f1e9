from rest_framework import serializers

from labpool.accounts.models import Role
from labpool.api.common.serializers import AnySerializer


class AccountSerializer(AnySerializer):
    username = serializers.CharField()
    full_name = serializers.CharField()
    role = serializers.ChoiceField(Role.values)
