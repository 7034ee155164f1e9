"""The audit log."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from labpool.accounts.models import AuditEntry
from labpool.api.common.filters import filtered
from labpool.api.common.pagination import paged
from labpool.api.reporting.filters import AuditFilters
from labpool.api.reporting.serializers import AuditEntrySerializer


@extend_schema(
    summary="Read the audit log",
    tags=["lab"],
    parameters=[AuditFilters],
    responses=AuditEntrySerializer(many=True),
)
@api_view()
def audit_log(request: Request) -> Response:
    return paged(request, filtered(request, AuditEntry.objects.all(), AuditFilters), AuditEntrySerializer)
