from rest_framework import serializers

from labpool.api.common.fields import optional_flag
from labpool.api.common.filters import Filters


class AssayFilters(Filters):
    code = serializers.CharField(source="code__iexact", required=False)
    is_active = optional_flag("Whether it is in use.")
