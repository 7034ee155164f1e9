from typing import TYPE_CHECKING

from django.db import models
from django.db.models import Q
from django.urls import reverse

from labpool import clock
from labpool.accounts.models import User
from labpool.formats.tube_sets import TubeNumber, TubeRow, control_label
from labpool.lab.models.assay import Assay
from labpool.lab.models.batch import Batch, Pool
from labpool.lab.models.specimen import Specimen
from labpool.lab.rules import Rules
from labpool.labware import PLATE_SHAPES, Position, Shape

if TYPE_CHECKING:
    from labpool.lab.models.stamp import Stamp


class Plate(models.Model):
    class Kind(models.TextChoices):
        PLATE = "plate"
        TUBES = "tubes"  # labelled tubes that are read together; each is a well, and its position a number
        PCR = "pcr"  # filled from other plates: see `Stamp`

    assay = models.ForeignKey(Assay, models.PROTECT, related_name="plates")
    barcode = models.CharField(max_length=64, unique=True)
    alias = models.CharField(max_length=64, blank=True)  # the barcode that it came with
    alias_key = models.CharField(max_length=192, null=True, unique=True)
    kind = models.CharField(max_length=8, choices=Kind, default=Kind.PLATE.value)
    request_key = models.CharField(max_length=64, null=True, unique=True)  # makes a double click harmless
    size = models.PositiveSmallIntegerField()
    frozen_rules = models.JSONField()  # only batches with these same rules may share the plate
    created_at = models.DateTimeField(default=clock.now)
    voided_at = models.DateTimeField(null=True)
    void_reason = models.TextField(blank=True)
    version = models.PositiveIntegerField(default=0)  # rises with each change, to catch a stale page

    def __str__(self) -> str:
        return self.barcode

    def get_absolute_url(self) -> str:
        return reverse("plate", args=[self.barcode])

    @property
    def names(self) -> str:
        return f"{self.barcode} ({self.alias})" if self.alias else self.barcode

    @property
    def rules(self) -> Rules:
        return Rules.from_json(self.frozen_rules)

    @property
    def shape(self) -> Shape:
        return TubeRow(1, self.size) if self.is_tubes else PLATE_SHAPES[self.size]

    @property
    def is_tubes(self) -> bool:
        return self.kind == self.Kind.TUBES

    @property
    def is_pcr(self) -> bool:
        return self.kind == self.Kind.PCR

    @property
    def noun(self) -> str:
        return "PCR plate" if self.is_pcr else self.plain_noun

    @property
    def plain_noun(self) -> str:
        return "tube set" if self.is_tubes else "plate"

    @property
    def well_noun(self) -> str:
        return "tube" if self.is_tubes else "well"


class Well(models.Model):
    class Kind(models.TextChoices):
        POOL = "pool"
        SPECIMEN = "specimen"
        POSITIVE_CONTROL = "positive_control", "Positive control"
        NEGATIVE_CONTROL = "negative_control", "Negative control"

    class Stage(models.TextChoices):
        POOLING = "pooling"  # laid out with its batch
        RETEST = "retest"  # a retest, or a pool made again

    CONTROLS = (Kind.POSITIVE_CONTROL, Kind.NEGATIVE_CONTROL)
    # Only where `stamps.wells_on` shows it on a PCR plate.
    stamp: "Stamp | None" = None
    source_position = ""

    plate = models.ForeignKey(Plate, models.PROTECT, related_name="wells", db_index=False)
    position = models.CharField(max_length=3)
    kind = models.CharField(max_length=16, choices=Kind)
    label = models.CharField(max_length=64)  # the pool's label, the specimen's barcode or the control's name
    batch = models.ForeignKey(Batch, models.PROTECT, null=True, related_name="wells")
    stage = models.CharField(max_length=8, choices=Stage, blank=True)
    pool = models.ForeignKey(Pool, models.PROTECT, null=True, related_name="wells")
    specimen = models.ForeignKey(Specimen, models.PROTECT, null=True, related_name="wells")
    aliquot_volume = models.FloatField()  # µL from each tube
    laid_at = models.DateTimeField(null=True)  # None where it was laid out as its batch was made
    retest_note = models.TextField(null=True)  # why alone or in a sub-pool, where a batch has the choice
    voided_at = models.DateTimeField(null=True)
    void_reason = models.TextField(blank=True)
    awaits_call = models.BooleanField(default=False)  # kept by `services.deriving.outcomes.refresh`

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["plate", "position"], name="one_well_a_position"),
            models.CheckConstraint(
                condition=Q(kind="pool", pool__isnull=False, specimen__isnull=True, batch__isnull=False)
                | Q(kind="specimen", pool__isnull=True, specimen__isnull=False, batch__isnull=False)
                | Q(
                    kind__in=["positive_control", "negative_control"],
                    pool__isnull=True,
                    specimen__isnull=True,
                    batch__isnull=True,
                ),
                name="one_content_a_well",
            ),
        ]
        indexes = [
            models.Index(fields=["plate"], condition=Q(awaits_call=True), name="wells_awaiting_calls"),
            models.Index(
                fields=["batch"], condition=Q(kind="specimen", stage="pooling"), name="wells_never_pooled"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.position} ({self.label})"

    @property
    def at(self) -> Position:
        position = Position.parse(self.position) or TubeNumber.parse(self.position)
        assert position is not None
        return position

    @property
    def is_control(self) -> bool:
        return self.kind in self.CONTROLS

    @property
    def tube_label(self) -> str:
        """What its tube is scanned as, in a set of tubes."""
        return control_label(self.plate.barcode, self.position) if self.is_control else self.label


class TransferRecord(models.Model):
    """A transfer that the guided page saw made. One that is undone stays on record."""

    well = models.ForeignKey(Well, models.PROTECT, related_name="transfer_records")
    specimen = models.ForeignKey(Specimen, models.PROTECT, related_name="transfer_records")
    made_at = models.DateTimeField(default=clock.now)
    made_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    scanned = models.BooleanField(default=True)  # or else someone confirmed it afterwards
    undone_at = models.DateTimeField(null=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["well", "specimen"], condition=Q(undone_at__isnull=True), name="one_transfer_a_well"
            )
        ]
