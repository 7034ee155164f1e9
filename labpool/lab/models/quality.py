from django.db import models

from labpool.lab.models.assay import Assay
from labpool.lab.models.batch import Batch
from labpool.lab.models.run import Run


class RunSupply(models.Model):
    """The instrument that a run was on, or a lot of reagent that it used."""

    class Kind(models.TextChoices):
        INSTRUMENT = "instrument"
        LOT = "lot"

    run = models.ForeignKey(Run, models.PROTECT, related_name="supplies", db_index=False)
    kind = models.CharField(max_length=10, choices=Kind)
    name = models.CharField(max_length=100)
    key = models.CharField(max_length=300)  # the same in any letter case

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(fields=["run", "kind", "key"], name="once_in_a_run"),
            models.UniqueConstraint(
                fields=["run"], condition=models.Q(kind="instrument"), name="one_instrument_a_run"
            ),
        ]
        indexes = [models.Index(fields=["kind", "key"], name="supply_by_name")]


class ControlValue(models.Model):
    """A point on a control chart. It follows from the run's readings, and is replaced when they are."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="control_values")
    assay = models.ForeignKey(Assay, models.PROTECT, related_name="+", db_index=False)
    at = models.DateTimeField()  # when the run was started
    control = models.CharField(max_length=64)
    position = models.CharField(max_length=8)
    target = models.CharField(max_length=200)
    ct = models.FloatField()
    range_name = models.CharField(max_length=200, blank=True)  # of the accepted range that it was held to

    class Meta:
        indexes = [models.Index(fields=["assay", "at"], name="control_value_by_time")]


class PoolTally(models.Model):
    """How a batch's pools fared. Each pool counts once, under the last of these that applies."""

    batch = models.OneToOneField(Batch, models.PROTECT, related_name="pool_tally")
    assay = models.ForeignKey(Assay, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()
    pools = models.PositiveIntegerField()  # those with a call
    invalid = models.PositiveIntegerField()
    unexplained = models.PositiveIntegerField()
    discordant = models.PositiveIntegerField()
    # The batch's specimens that were never pooled, such as urgent ones, once they have a result.
    alone_specimens = models.PositiveIntegerField()
    alone_positives = models.PositiveIntegerField()

    class Meta:
        indexes = [models.Index(fields=["assay", "day"], name="pool_tally_by_day")]
