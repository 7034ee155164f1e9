from datetime import datetime, timedelta

from django.db import models
from django.db.models import Q
from django.urls import reverse

from labpool import clock
from labpool.accounts.models import User
from labpool.lab.models.assay import Assay
from labpool.lab.models.batch import Batch
from labpool.lab.models.tube import Manifest, Subject, Tube, index_where_set, name_key

JUST_CLOSED = timedelta(days=3)


def barcode_key(barcode: str) -> str:
    return barcode.casefold()


def search_key(barcode: str) -> str:
    """Also equal for barcodes that differ only by leading zeros, so one look-up finds near misses."""
    return barcode.casefold().lstrip("0")


class SpecimenQuerySet(models.QuerySet["Specimen"]):
    def with_barcode(self, barcode: str) -> "SpecimenQuerySet":
        return self.filter(search_key=search_key(barcode), barcode_key=barcode_key(barcode))

    def in_status(self, *statuses: str) -> "SpecimenQuerySet":
        """By the index of statuses. Given `=`, PostgreSQL walks that of all unfinished barcodes instead."""
        return self.filter(Q(*(Q(status__range=(status, status)) for status in statuses), _connector=Q.OR))

    def waiting(self) -> "SpecimenQuerySet":
        return self.in_status(Specimen.Status.WAITING)

    def described(self) -> "SpecimenQuerySet":
        """With what `subject`, `submitter` and `specimen_type` need."""
        return self.select_related("tube__subject", "tube__submitter", "tube__specimen_type")

    def unfinished(self) -> "SpecimenQuerySet":
        return self.filter(status__in=Specimen.UNFINISHED)


class Specimen(models.Model):
    class Status(models.TextChoices):
        WAITING = "waiting"
        BATCHED = "batched", "In a batch"
        FINISHED = "finished"  # released; it stays so after a withdrawal, as its barcode may be in use again
        REJECTED = "rejected"

    UNFINISHED = (Status.WAITING, Status.BATCHED)

    assay = models.ForeignKey(Assay, models.PROTECT, related_name="specimens", db_index=False)
    # Every specimen has one. A column that allows none is added to a large table without rebuilding it.
    tube = models.ForeignKey(Tube, models.PROTECT, null=True, related_name="specimens")
    manifest = models.ForeignKey(
        Manifest, models.PROTECT, null=True, related_name="specimens", db_index=False
    )
    barcode = models.CharField(max_length=64)
    barcode_key = models.CharField(max_length=192, editable=False)
    search_key = models.CharField(max_length=192, editable=False)
    # A copy of the tube's placement, kept by `services.intake.placing`.
    rack = models.CharField(max_length=64, blank=True)
    position = models.CharField(max_length=4, blank=True)
    cohort = models.CharField(max_length=100, blank=True)
    reference = models.CharField(max_length=100, blank=True)
    collected_at = models.DateTimeField(null=True, blank=True)
    urgent = models.BooleanField(default=False)
    extra = models.JSONField(default=dict, blank=True)  # the manifest's further columns

    status = models.CharField(max_length=10, choices=Status, default=Status.WAITING.value)
    registered_at = models.DateTimeField(default=clock.now)
    registered_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    batch = models.ForeignKey(Batch, models.PROTECT, null=True, blank=True, related_name="specimens")

    closed_at = models.DateTimeField(null=True, blank=True)  # rejected, or closed as "collect again"
    closed_reason = models.TextField(blank=True)
    missed_pools = models.BooleanField(default=False)  # closed before it was pipetted

    objects = SpecimenQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["assay", "barcode_key"],
                condition=Q(status__in=["waiting", "batched"]),
                name="one_unfinished_specimen_a_barcode",
            ),
            models.CheckConstraint(
                condition=Q(status__in=["waiting", "rejected"], batch__isnull=True)
                | Q(status__in=["batched", "finished"], batch__isnull=False),
                name="a_batch_exactly_when_batched",
            ),
        ]
        indexes = [
            # The operator class lets PostgreSQL search by a barcode's start, whatever its collation.
            models.Index(
                fields=["search_key"], name="specimen_by_barcode", opclasses=["varchar_pattern_ops"]
            ),
            models.Index(fields=["status", "assay"], name="specimen_by_status"),
            models.Index(fields=["reference"], name="specimen_by_reference"),
            index_where_set("manifest", "specimen_by_manifest"),
        ]

    def __str__(self) -> str:
        return self.barcode

    def get_absolute_url(self) -> str:
        return reverse("specimen", args=[self.pk])

    @property
    def place(self) -> str:
        """Where the tube stands, such as `R12 C4`."""
        return f"{self.rack} {self.position}".strip()

    @property
    def subject(self) -> Subject | None:
        return self.tube.subject if self.tube else None

    def was_just_closed(self, by: datetime) -> bool:
        """So lately that a tube with its barcode is likely to be this one. An undone list closes no tube."""
        is_undone = self.manifest and self.manifest.undone_at
        return bool(self.closed_at and not is_undone and by - JUST_CLOSED < self.closed_at <= by)

    def is_known_as_another(self, subject_key: str) -> bool:
        """By an analyser. Some put the tube's own name where its subject's identifier should be."""
        known = self.subject.key if self.subject else ""
        return bool(known) and subject_key not in (known, name_key(self.barcode), name_key(self.reference))

    @property
    def submitter(self) -> str:
        return str(self.tube.submitter or "") if self.tube else ""

    @property
    def specimen_type(self) -> str:
        return str(self.tube.specimen_type or "") if self.tube else ""
