from django.db import models

from labpool import clock
from labpool.accounts.models import User
from labpool.lab.models.batch import Batch
from labpool.lab.models.outcome import Release
from labpool.lab.models.run import WellCall
from labpool.lab.models.specimen import Specimen


class SpecimenHold(models.Model):
    """A supervisor keeps a specimen's results back. One that is lifted stays on record."""

    specimen = models.ForeignKey(Specimen, models.PROTECT, related_name="holds")
    reason = models.TextField()
    placed_at = models.DateTimeField(default=clock.now)
    placed_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    lifted_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["specimen"], condition=models.Q(lifted_at__isnull=True), name="one_hold_a_specimen"
            )
        ]


class OverrideNote(models.Model):
    """A supervisor's acceptance of an override, or of a doubtful file's call, for one batch."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="override_notes", db_index=False)
    call = models.ForeignKey(WellCall, models.PROTECT, related_name="+")
    note = models.TextField()
    noted_at = models.DateTimeField(default=clock.now)
    noted_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["batch", "call"], name="one_note_an_override")]


class LookBack(models.Model):
    """A result that an earlier labpool released, and that this one would have held."""

    release = models.OneToOneField(Release, models.PROTECT, related_name="look_back")
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="look_backs")
    kind = models.CharField(max_length=16)
    message = models.TextField()
    settled_at = models.DateTimeField(null=True)
