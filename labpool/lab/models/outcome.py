from django.db import models

from labpool import clock
from labpool.accounts.models import User
from labpool.formats.documents import Standing
from labpool.lab.models.batch import Batch
from labpool.lab.models.fields import choices_of
from labpool.lab.models.specimen import Specimen
from labpool.pooling.decoding import Outcome

RELEASED_STANDINGS = (Standing.RELEASED, Standing.CORRECTED)


class Release(models.Model):
    """What the lab told the outside, in order. Ids are the feed's cursor. Never changed."""

    class Kind(models.TextChoices):
        RELEASED = "released"
        CORRECTED = "corrected"
        WITHDRAWN = "withdrawn"

    specimen = models.ForeignKey(Specimen, models.PROTECT, related_name="releases")
    reference = models.CharField(max_length=100, blank=True)  # the specimen's, when the result went out
    analyte = models.CharField(max_length=100)
    kind = models.CharField(max_length=10, choices=Kind)
    outcome = models.CharField(max_length=12, choices=choices_of(Outcome))  # if withdrawn, the one taken back
    reason = models.TextField()
    pool_size = models.PositiveIntegerField(null=True)
    replaces = models.CharField(max_length=12, blank=True)  # if corrected, the outcome released before
    at = models.DateTimeField(default=clock.now)
    by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)


class SpecimenOutcome(models.Model):
    """The latest decision for a specimen and analyte. It can always be worked out again from the calls."""

    specimen = models.ForeignKey(Specimen, models.PROTECT, related_name="outcomes", db_index=False)
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="outcomes")
    analyte = models.CharField(max_length=100)
    value = models.CharField(max_length=12, choices=choices_of(Outcome))
    reason = models.TextField()
    pool_size = models.PositiveIntegerField(null=True)  # for a negative that rests on a pool
    releasable = models.BooleanField(default=False)
    hold = models.CharField(max_length=16, null=True)  # the kind of hold that keeps it back
    standing = models.CharField(
        max_length=12, choices=choices_of(Standing), default=Standing.PRELIMINARY.value
    )
    release = models.ForeignKey(Release, models.PROTECT, null=True, related_name="+", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["specimen", "analyte"], name="one_outcome_an_analyte")]
        indexes = [
            models.Index(
                fields=["batch"], condition=models.Q(standing="withdrawn"), name="withdrawn_outcomes"
            )
        ]

    @property
    def is_released(self) -> bool:
        return self.standing in RELEASED_STANDINGS
