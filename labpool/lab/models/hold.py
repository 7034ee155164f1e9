from django.db import models

from labpool import clock
from labpool.accounts.models import User
from labpool.lab.models.batch import Batch
from labpool.lab.models.outcome import Release
from labpool.lab.models.run import WellCall
from labpool.lab.models.specimen import Specimen

SYSTEM_ACCOUNT = "(orders)"  # no person's name can have brackets


class SpecimenHold(models.Model):
    """A supervisor keeps a specimen's results back, for one reason. One that is lifted stays on record."""

    specimen = models.ForeignKey(Specimen, models.PROTECT, related_name="holds")
    reason = models.TextField()
    traced = models.TextField(blank=True)  # the lot, instrument or message, if it was held for one
    placed_at = models.DateTimeField(default=clock.now)
    placed_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    lifted_at = models.DateTimeField(null=True)

    @property
    def is_referred(self) -> bool:
        """Placed by labpool, for what another system said."""
        return self.placed_by.username == SYSTEM_ACCOUNT

    @property
    def why(self) -> str:
        """On one line, so that it comes back the same from a form."""
        return " ".join(self.reason.split()) + (f" ({self.traced})" if self.traced else "")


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
    """A released result that has come into doubt, and stays out until a supervisor decides."""

    # Any other kind is the hold that it would have had, but for an upgrade.
    TUBE_CLOSED = "tube_closed"
    DISPUTED = "disputed"  # by an order, an analyser or a file

    release = models.OneToOneField(Release, models.PROTECT, related_name="look_back")
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="look_backs")
    kind = models.CharField(max_length=16)
    message = models.TextField()
    settled_at = models.DateTimeField(null=True)
