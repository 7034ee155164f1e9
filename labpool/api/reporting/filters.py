from django.db.models import Q, QuerySet
from rest_framework.serializers import CharField

from labpool.accounts.models import AuditEntry
from labpool.api.common.fields import Id, Moment
from labpool.api.common.filters import Filter, Filters, text_filter
from labpool.lab.services.reporting import audit_search


class AuditFilters(Filters):
    user = text_filter("user_name", "iexact")
    action = text_filter(help_text="Such as `calls corrected`.")
    subject_type = text_filter(help_text="Such as `specimen`, `batch` or `plate`.")
    subject_id = Filter(Id())
    subject = Filter(
        CharField(help_text="Its name or barcode. A tube's also finds the entries that list it."),
        method="_subject",
    )
    since = Filter(Moment(), "at", "gte")
    before = Filter(Moment(), "at", "lt")

    def _subject(self, rows: QuerySet[AuditEntry], name: str, value: str) -> QuerySet[AuditEntry]:
        return rows.filter(Q(subject__iexact=value) | audit_search.listing(value))
