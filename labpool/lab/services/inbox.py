"""The files from the watched folder that wait for a technician."""

from django.db.models import QuerySet

from labpool.lab.models import InboxItem


def waiting() -> QuerySet[InboxItem]:
    """Oldest first. An item is confirmed once its upload has been taken into a run."""
    items = InboxItem.objects.filter(dismissed_at=None, upload__results_imports=None)
    return items.select_related("plate__assay").order_by("id")
