from rest_framework import serializers

from labpool.api.common.fields import Id, Moment
from labpool.api.common.filters import Filters


class AuditFilters(Filters):
    user = serializers.CharField(source="user_name__iexact", required=False)
    action = serializers.CharField(required=False, help_text="Such as `calls corrected`.")
    subject_type = serializers.CharField(required=False, help_text="Such as `specimen`, `batch` or `plate`.")
    subject_id = Id(required=False)
    subject = serializers.CharField(
        source="subject__iexact", required=False, help_text="Its name or barcode."
    )
    since = Moment(source="at__gte", required=False)
    before = Moment(source="at__lt", required=False)
