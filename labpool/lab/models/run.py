from functools import cached_property

from django.db import models

from labpool import clock
from labpool.accounts.models import User
from labpool.lab.models.fields import choices_of
from labpool.lab.models.plate import Plate, Well
from labpool.lab.models.stamp import Reaction, Stamp
from labpool.lab.models.upload import Upload
from labpool.pooling.decoding import Call


class Run(models.Model):
    class Status(models.TextChoices):
        INCOMPLETE = "incomplete", "Controls missing"
        PASSED = "passed", "Controls passed"
        FAILED = "failed", "Controls failed"
        DISCARDED = "discarded", "Discarded"
        VOIDED = "voided", "Voided"  # with its PCR plate, while the source stays good

    plate = models.ForeignKey(Plate, models.PROTECT, related_name="runs", db_index=False)
    # Each source's controls judge only its wells, so one reading of a PCR plate is a run for each stamp.
    stamp = models.ForeignKey(Stamp, models.PROTECT, null=True, related_name="runs")
    number = models.PositiveSmallIntegerField()
    status = models.CharField(max_length=10, choices=Status, default=Status.INCOMPLETE.value)
    problem = models.TextField(blank=True)  # why its calls do not count
    started_at = models.DateTimeField(default=clock.now)
    started_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    request_key = models.CharField(max_length=64, blank=True)  # so that a resent request starts no other
    discarded_at = models.DateTimeField(null=True)
    discarded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    discard_reason = models.TextField(blank=True)

    class Meta:
        ordering = ["number"]
        constraints = [
            models.UniqueConstraint(
                fields=["plate", "number"], condition=models.Q(stamp=None), name="one_plain_run_a_number"
            ),
            models.UniqueConstraint(fields=["plate", "number", "stamp"], name="one_stamped_run_a_number"),
        ]

    @cached_property
    def parts(self) -> list["Run"]:
        """The run for each source, where `stamps.whole_runs` has made this one of them."""
        return [self]

    @property
    def files(self) -> list[Upload]:
        return list(dict.fromkeys(source.upload for part in self.parts for source in part.imports.all()))

    @property
    def assay_id(self) -> int:
        return (self.stamp.origin if self.stamp else self.plate).assay_id


class ResultsImport(models.Model):
    """An instrument's file, taken into a run."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="imports")
    upload = models.ForeignKey(Upload, models.PROTECT, related_name="results_imports")
    family = models.CharField(max_length=100)
    fingerprint = models.CharField(max_length=64, db_index=True)
    imported_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    identified = models.BooleanField(null=True)  # something in it ties it to its plate; None if nobody looked
    doubts = models.JSONField(default=list)  # each a `FileDoubt`


class WellReading(models.Model):
    """What a file said of one target in one well. A later import into the run supersedes it."""

    source = models.ForeignKey(ResultsImport, models.PROTECT, related_name="readings")
    well = models.ForeignKey(Well, models.PROTECT, related_name="readings")
    target = models.CharField(max_length=200, blank=True)  # as the file names it
    ct = models.FloatField(null=True)
    word = models.CharField(max_length=12, blank=True)
    doubt = models.CharField(max_length=12, blank=True)

    class Meta:
        db_table = "lab_reading"


class WellCall(models.Model):
    """Never changed: a correction is a new row that supersedes it."""

    reaction: Reaction | None = None  # where a page has looked up its place on a PCR plate

    run = models.ForeignKey(Run, models.PROTECT, related_name="calls")
    well = models.ForeignKey(Well, models.PROTECT, related_name="calls")
    analyte = models.CharField(max_length=100)
    value = models.CharField(max_length=12, choices=choices_of(Call))
    ct = models.FloatField(null=True)  # the earliest of the analyte's targets
    source = models.ForeignKey(ResultsImport, models.PROTECT, null=True, related_name="+", db_index=False)
    supersedes = models.OneToOneField("self", models.PROTECT, null=True, related_name="superseded_by")
    reason = models.TextField(blank=True)
    entered_at = models.DateTimeField(default=clock.now)
    entered_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    by_supervisor = models.BooleanField(null=True)  # the role at the time; None in the first data format

    class Meta:
        db_table = "lab_call"
        constraints = [
            # With `supersedes` unique, each well has one unbranched chain of calls in a run.
            models.UniqueConstraint(
                fields=["run", "well", "analyte"],
                condition=models.Q(supersedes__isnull=True),
                name="one_first_call",
            )
        ]
