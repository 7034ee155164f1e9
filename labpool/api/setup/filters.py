from labpool.api.common.fields import optional_flag
from labpool.api.common.filters import Filter, Filters, text_filter


class AssayFilters(Filters):
    code = text_filter("code", "iexact")
    is_active = Filter(optional_flag("Whether it is in use."))
