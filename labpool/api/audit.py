"""The audit log."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from labpool.accounts.models import AuditEntry
from labpool.api.inputs import AnySerializer, Id, Moment
from labpool.api.listing import Filters, filtered
from labpool.api.paging import paged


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


@extend_schema(
    summary="Read the audit log",
    tags=["lab"],
    parameters=[AuditFilters],
    responses=AuditEntrySerializer(many=True),
)
@api_view()
def audit_log(request: Request) -> Response:
    return paged(request, filtered(request, AuditEntry.objects.all(), AuditFilters), AuditEntrySerializer)
