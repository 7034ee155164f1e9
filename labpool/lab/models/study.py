"""Validation studies. They have plates and wells of their own, which no batch, outcome or tally reads."""

from django.db import models
from django.urls import reverse

from labpool import clock
from labpool.accounts.models import User
from labpool.lab.models.assay import Assay
from labpool.lab.models.upload import Upload
from labpool.lab.rules import Analyte, Rules
from labpool.labware import PLATE_SHAPES, Position, Shape


class Study(models.Model):
    class State(models.TextChoices):
        LAID_OUT = "laid_out", "Awaiting results"
        READ = "read", "To approve"
        APPROVED = "approved", "Approved"
        WITHDRAWN = "withdrawn", "Withdrawn"

    assay = models.ForeignKey(Assay, models.PROTECT, related_name="studies")
    state = models.CharField(max_length=10, choices=State)
    analyte = models.CharField(max_length=100, blank=True)  # empty where a panel's table does not say
    frozen_rules = models.JSONField()
    pool_sizes = models.JSONField()
    description = models.TextField(blank=True)  # the specimens' type, the kit, where it was done
    created_at = models.DateTimeField(default=clock.now)
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    upload = models.ForeignKey(Upload, models.PROTECT, null=True, related_name="+")  # of one done elsewhere
    pairs = models.JSONField(default=list)  # the fields of `formats.study_table.Pair`, once all is read

    approved_at = models.DateTimeField(null=True)
    approved_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    approved_size = models.PositiveIntegerField(null=True)
    approval_note = models.TextField(blank=True)
    # As they were at approval, so that the signed report can be printed again.
    history = models.JSONField(default=list)  # the Ct values of the lab's own positives
    shifts = models.JSONField(default=dict)  # the mean shift, by pool size

    withdrawn_at = models.DateTimeField(null=True)
    withdrawn_reason = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Study {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("study", args=[self.pk])

    @property
    def rules(self) -> Rules:
        return Rules.from_json(self.frozen_rules)

    @property
    def is_open(self) -> bool:
        return self.state in (self.State.LAID_OUT, self.State.READ)

    def plate_numbered(self, number: int) -> "StudyPlate | None":
        return dict(enumerate(self.plates.all(), 1)).get(number)

    def studied(self, rules: Rules) -> Analyte | None:
        """Its analyte in these rules. One that names none is held to the strictest cut-off for pools."""
        if not self.analyte or not rules.has_several_analytes:
            return min(rules.analytes, key=lambda analyte: analyte.pool_ct_cutoff)
        return rules.analyte_named(self.analyte)

    @property
    def cutoffs(self) -> Analyte:
        analyte = self.studied(self.rules)
        assert analyte is not None
        return analyte


class StudyPlate(models.Model):
    study = models.ForeignKey(Study, models.PROTECT, related_name="plates")
    barcode = models.CharField(max_length=32, unique=True)
    size = models.PositiveSmallIntegerField()

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.barcode

    @property
    def shape(self) -> Shape:
        return PLATE_SHAPES[self.size]


class StudyWell(models.Model):
    class Kind(models.TextChoices):
        ALONE = "specimen"
        POOL = "pool"  # all negative where it names no specimen
        POSITIVE_CONTROL = "positive_control"
        NEGATIVE_CONTROL = "negative_control"

    plate = models.ForeignKey(StudyPlate, models.PROTECT, related_name="wells", db_index=False)
    position = models.CharField(max_length=3)
    kind = models.CharField(max_length=16, choices=Kind)
    label = models.CharField(max_length=64)
    specimen = models.CharField(max_length=64, blank=True)  # the known positive's barcode
    pool_size = models.PositiveIntegerField(default=1)
    aliquot_volume = models.FloatField()  # µL from each tube

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["plate", "position"], name="one_study_well_a_place")]

    @property
    def at(self) -> Position:
        position = Position.parse(self.position)
        assert position is not None
        return position

    @property
    def is_control(self) -> bool:
        return self.kind in (self.Kind.POSITIVE_CONTROL, self.Kind.NEGATIVE_CONTROL)


class StudyRun(models.Model):
    """One reading of a study's plate. The latest counts, and the report lists them all."""

    plate = models.ForeignKey(StudyPlate, models.PROTECT, related_name="runs")
    calls = models.JSONField()  # position -> [call, Ct], for the study's analyte
    problem = models.TextField(blank=True)  # why its controls failed
    reason = models.TextField(blank=True)  # why it replaces a run that had passed
    instrument = models.CharField(max_length=100, blank=True)
    lots = models.JSONField(default=list)
    read_at = models.DateTimeField(default=clock.now)
    read_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["id"]


class StudyFile(models.Model):
    run = models.ForeignKey(StudyRun, models.PROTECT, related_name="files")
    upload = models.ForeignKey(Upload, models.PROTECT, related_name="+")
    fingerprint = models.CharField(max_length=64, db_index=True)
