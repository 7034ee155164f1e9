from labpool.api.common.fields import Id
from labpool.api.common.filters import Filter, Filters, assay_filter


class WithdrawnFilters(Filters):
    assay = assay_filter("batch__assay")
    batch = Filter(Id())
