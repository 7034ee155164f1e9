"""The audit log."""

from drf_spectacular.utils import extend_schema
from rest_framework.generics import ListAPIView

from labpool.accounts.models import AuditEntry
from labpool.api.reporting.filters import AuditFilters
from labpool.api.reporting.serializers import AuditEntrySerializer


@extend_schema(summary="Read the audit log", tags=["lab"])
class AuditLog(ListAPIView[AuditEntry]):
    queryset = AuditEntry.objects.all()
    serializer_class = AuditEntrySerializer
    filterset_class = AuditFilters
