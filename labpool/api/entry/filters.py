from django.db.models import QuerySet

from labpool.api.common.fields import Id, optional_flag
from labpool.api.common.filters import Filter, Filters, assay_filter
from labpool.lab.models import Plate, Well
from labpool.lab.services.common import stamps


class PlateFilters(Filters):
    assay = assay_filter()
    batch = Filter(Id(), method="_batch")
    awaiting = Filter(optional_flag("Whether any well awaits its call."), method="_awaiting")

    def _batch(self, rows: QuerySet[Plate], name: str, value: int) -> QuerySet[Plate]:
        own = Plate.objects.filter(pk__in=Well.objects.filter(batch=value).values("plate"))
        return rows.filter(pk__in=stamps.with_their_pcr_plates(own).values("pk"))

    def _awaiting(self, rows: QuerySet[Plate], name: str, value: bool) -> QuerySet[Plate]:
        plates = stamps.awaiting_results().values("pk")
        return rows.filter(pk__in=plates) if value else rows.exclude(pk__in=plates)
