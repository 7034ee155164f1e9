from typing import Any

from django.db.models import QuerySet

from labpool.api.common.fields import Id, optional_flag
from labpool.api.common.filters import Filters, assay_filter
from labpool.lab.models import Well


class PlateFilters(Filters):
    assay = assay_filter()
    batch = Id(required=False)
    awaiting = optional_flag("Whether any well awaits its call.")

    def narrow(self, rows: QuerySet[Any], lookups: dict[str, Any]) -> QuerySet[Any]:
        if batch := lookups.pop("batch", None):
            rows = rows.filter(pk__in=Well.objects.filter(batch=batch).values("plate"))
        if (awaiting := lookups.pop("awaiting", None)) is not None:
            plates = Well.objects.filter(awaits_call=True).values("plate")
            rows = rows.filter(pk__in=plates) if awaiting else rows.exclude(pk__in=plates)
        return super().narrow(rows, lookups)
