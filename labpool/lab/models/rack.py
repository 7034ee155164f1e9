from django.db import models
from django.db.models import Q
from django.urls import reverse

from labpool import clock
from labpool.accounts.models import User
from labpool.lab.models.tube import Named, Tube
from labpool.labware import Shape


class Rack(Named):
    """It belongs to the lab. Its shape is that of the assay for which it was last filled."""

    rows = models.PositiveSmallIntegerField(default=8)
    columns = models.PositiveSmallIntegerField(default=12)

    def get_absolute_url(self) -> str:
        return reverse("rack", args=[self.pk])

    @property
    def shape(self) -> Shape:
        return Shape(self.rows, self.columns)


class PlacementQuerySet(models.QuerySet["Placement"]):
    def current(self) -> "PlacementQuerySet":
        return self.filter(left_at=None)


class Placement(models.Model):
    """A tube stood in a slot. Newer word about either of them ends it."""

    tube = models.ForeignKey(Tube, models.PROTECT, related_name="placements")
    rack = models.ForeignKey(Rack, models.PROTECT, related_name="placements", db_index=False)
    position = models.CharField(max_length=4)  # `A1`, also where `1` was written; a number in a carrier
    written = models.CharField(max_length=4)
    placed_at = models.DateTimeField(default=clock.now)
    placed_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    left_at = models.DateTimeField(null=True)

    objects = PlacementQuerySet.as_manager()

    class Meta:
        indexes = [models.Index(fields=["rack"], condition=Q(left_at=None), name="standing_in_a_rack")]
