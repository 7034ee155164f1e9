"""PCR plates. They have no wells of their own: a reading on one is a call on the well that it came from."""

from django.db import models

from labpool import clock
from labpool.accounts.models import User
from labpool.lab import quadrants
from labpool.lab.models.plate import Plate, Well
from labpool.labware import Position


class Stamp(models.Model):
    """One pooled plate's wells, controls included, carried over to a PCR plate."""

    plate = models.ForeignKey(Plate, models.PROTECT, related_name="stamps", db_index=False)
    source = models.ForeignKey(Plate, models.PROTECT, related_name="+")  # the plate that was scanned
    # Where the tubes went in. It is the source, unless a plate for extraction lies between them.
    origin = models.ForeignKey(Plate, models.PROTECT, related_name="stamped")
    quadrant = models.PositiveSmallIntegerField(null=True)  # of the origin; None where it keeps its positions
    made_at = models.DateTimeField(default=clock.now)
    made_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    voided_at = models.DateTimeField(null=True)  # with its plate, or with a plate on the way to it
    void_reason = models.TextField(blank=True)

    class Meta:
        ordering = ["quadrant", "id"]
        constraints = [models.UniqueConstraint(fields=["plate", "origin"], name="an_origin_once_a_plate")]

    @property
    def corner(self) -> Position:
        return quadrants.corner(self.quadrant)


class Reaction(models.Model):
    """A position on a PCR plate. It can be spoilt while the well that it came from stays good."""

    stamp = models.ForeignKey(Stamp, models.PROTECT, related_name="reactions", db_index=False)
    well = models.ForeignKey(Well, models.PROTECT, related_name="reactions")
    position = models.CharField(max_length=3)
    voided_at = models.DateTimeField(null=True)
    void_reason = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["stamp", "well"], name="a_well_once_a_stamp")]
