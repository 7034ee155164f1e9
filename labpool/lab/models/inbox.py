from django.db import models
from django.urls import reverse

from labpool import clock
from labpool.lab.models.plate import Plate
from labpool.lab.models.upload import Upload


class InboxItem(models.Model):
    """A file from the watched folder. It enters no result until a technician confirms it."""

    name = models.CharField(max_length=400)  # its path within the folder
    stamp = models.CharField(max_length=64, db_index=True)  # of its path, size and time: was it seen before?
    upload = models.OneToOneField(Upload, models.PROTECT, null=True, related_name="inbox_item")
    found_at = models.DateTimeField(default=clock.now)
    plate = models.ForeignKey(Plate, models.PROTECT, null=True, related_name="inbox_items")
    note = models.TextField(blank=True)  # how its plate was found, or why it has none
    readable = models.BooleanField(default=True)
    dismissed_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        """Where a technician takes it further."""
        if self.plate and self.upload_id:
            return reverse("plate_import", args=[self.plate.barcode, self.upload_id])
        return reverse("inbox")
