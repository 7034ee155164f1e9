from django.db.models import QuerySet

from labpool.api.common.fields import Id, optional_flag
from labpool.api.common.filters import Filter, Filters, assay_filter
from labpool.lab.models import Plate, Well


class PlateFilters(Filters):
    assay = assay_filter()
    batch = Filter(Id(), method="_batch")
    awaiting = Filter(optional_flag("Whether any well awaits its call."), method="_awaiting")

    def _batch(self, rows: QuerySet[Plate], name: str, value: int) -> QuerySet[Plate]:
        return rows.filter(pk__in=Well.objects.filter(batch=value).values("plate"))

    def _awaiting(self, rows: QuerySet[Plate], name: str, value: bool) -> QuerySet[Plate]:
        plates = Well.objects.filter(awaits_call=True).values("plate")
        return rows.filter(pk__in=plates) if value else rows.exclude(pk__in=plates)
