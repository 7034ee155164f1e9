from labpool.api.common.fields import Id, Moment
from labpool.api.common.filters import Filter, Filters, text_filter


class AuditFilters(Filters):
    user = text_filter("user_name", "iexact")
    action = text_filter(help_text="Such as `calls corrected`.")
    subject_type = text_filter(help_text="Such as `specimen`, `batch` or `plate`.")
    subject_id = Filter(Id())
    subject = text_filter("subject", "iexact", "Its name or barcode.")
    since = Filter(Moment(), "at", "gte")
    before = Filter(Moment(), "at", "lt")
