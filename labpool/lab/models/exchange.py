"""The other systems that labpool talks to, and what has passed between them."""

import uuid

from django.core.validators import MaxValueValidator as AtMost
from django.core.validators import MinValueValidator as AtLeast
from django.db import models
from django.db.models import Q
from django.urls import reverse

from labpool import clock
from labpool.accounts.models import User
from labpool.lab.models.assay import Assay
from labpool.lab.models.outcome import Release
from labpool.lab.models.run import Run
from labpool.lab.models.specimen import Specimen
from labpool.lab.models.tube import Subject, Submitter

_NUL, _NUL_SIGN = "\x00", "\u2400"  # PostgreSQL's text cannot hold the first


class Exchange(models.Model):
    """The one row of settings. While there is none, nothing of the exchange shows."""

    installation = models.UUIDField(default=uuid.uuid4, editable=False)
    started_at = models.DateTimeField(default=clock.now, editable=False)
    keep_days = models.PositiveSmallIntegerField(default=90, validators=[AtLeast(1), AtMost(3650)])
    overdue_hours = models.PositiveSmallIntegerField(default=48, validators=[AtLeast(1), AtMost(8760)])

    class Meta:
        constraints = [models.CheckConstraint(condition=Q(id=1), name="one_exchange")]

    def __str__(self) -> str:
        return "Other systems"

    @classmethod
    def get(cls) -> "Exchange":
        # Only a single report that somebody asks for is written before there is a row.
        return cls.objects.first() or cls(pk=1, installation=uuid.UUID(int=0))


class Sender(models.Model):
    """A system or analyser whose messages are taken."""

    application = models.CharField(max_length=100)  # its MSH-3
    key = models.CharField(max_length=300, unique=True, editable=False)
    tests = models.JSONField(default=dict, blank=True)  # its code -> an assay's id, or None to pass it over
    barcode_field = models.CharField(max_length=12, blank=True)
    submitter = models.CharField(max_length=100, blank=True)
    two_step_acks = models.BooleanField(default=False)
    is_active = models.BooleanField(default=True)

    def __str__(self) -> str:
        return self.application


class Message(models.Model):
    """One that came in. Its row outlives its body, so that it is still known if it comes again."""

    class State(models.TextChoices):
        ACCEPTED = "accepted"
        REFUSED = "refused"
        DISMISSED = "dismissed"

    digest = models.CharField(max_length=64, unique=True)
    body = models.TextField(blank=True)  # a character a byte
    source = models.CharField(max_length=200)  # an address or a file's name
    application = models.CharField(max_length=100, blank=True)
    type = models.CharField(max_length=20, blank=True)
    control_id = models.CharField(max_length=200, blank=True)
    subject_key = models.CharField(max_length=300, blank=True)  # whose erasure deletes the body
    received_at = models.DateTimeField(default=clock.now)
    state = models.CharField(max_length=10, choices=State)
    note = models.TextField(blank=True)  # what it did, or why it was refused

    class Meta:
        indexes = [
            models.Index(fields=["id"], condition=Q(state="refused"), name="refused_messages"),
            models.Index(fields=["received_at"], condition=~Q(body=""), name="messages_with_bodies"),
        ]

    def __str__(self) -> str:
        return f"Message {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("message", args=[self.pk])

    @property
    def data(self) -> bytes:
        return self.body.replace(_NUL_SIGN, _NUL).encode("latin-1")

    def keep(self, data: bytes) -> None:
        self.body = data.decode("latin-1").replace(_NUL, _NUL_SIGN)


class Order(models.Model):
    """A request for one test on one tube, which may not have arrived."""

    class State(models.TextChoices):
        EXPECTED = "expected"
        RECEIVED = "received"
        CANCELLED = "cancelled"

    sender = models.ForeignKey(Sender, models.PROTECT, related_name="orders", db_index=False)
    message = models.ForeignKey(Message, models.PROTECT, related_name="orders", db_index=False)
    number = models.CharField(max_length=100, blank=True, db_index=True)  # the placer's
    test = models.CharField(max_length=100)
    assay = models.ForeignKey(Assay, models.PROTECT, related_name="orders", db_index=False)
    barcode = models.CharField(max_length=64)
    barcode_key = models.CharField(max_length=192, db_index=True)
    subject = models.ForeignKey(Subject, models.PROTECT, null=True, related_name="orders")
    submitter = models.ForeignKey(Submitter, models.PROTECT, related_name="+", db_index=False)
    specimen_type = models.CharField(max_length=100, blank=True)
    collected_at = models.DateTimeField(null=True)
    urgent = models.BooleanField(default=False)
    echoed = models.JSONField(default=dict)  # the sender's own words, which go back with the result

    state = models.CharField(max_length=10, choices=State, default=State.EXPECTED.value)
    note = models.TextField(blank=True)  # why it has not joined its tube; or of its cancellation
    specimen = models.ForeignKey(Specimen, models.PROTECT, null=True, related_name="orders")
    ordered_at = models.DateTimeField(default=clock.now)
    settled_at = models.DateTimeField(null=True)  # when it was received or cancelled

    class Meta:
        indexes = [models.Index(fields=["ordered_at"], condition=Q(state="expected"), name="expected_orders")]

    def __str__(self) -> str:
        return f"Order {self.number or self.pk} for {self.barcode}"


class SampleResult(models.Model):
    """What an analyser said of one test on one tube. It counts for nothing until a technician confirms it."""

    class State(models.TextChoices):
        WAITING = "waiting"
        CONFIRMED = "confirmed"
        DISMISSED = "dismissed"

    # Stored results are known by these very words.
    CORRECTION = (
        "The analyser sends this as a correction. If the barcode is reused, it may be the earlier tube's."
    )

    message = models.ForeignKey(Message, models.PROTECT, related_name="results", db_index=False)
    digest = models.CharField(max_length=64, unique=True)
    analyser = models.CharField(max_length=40)
    sample = models.CharField(max_length=200, blank=True)
    test = models.CharField(max_length=200, blank=True)
    targets = models.JSONField()  # [{target, said, word, ct, problem}]
    is_control = models.BooleanField(default=False)
    tested_at = models.DateTimeField(null=True)
    warning = models.TextField(blank=True)
    received_at = models.DateTimeField(default=clock.now)

    state = models.CharField(max_length=10, choices=State, default=State.WAITING.value)
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="sample_results")
    settled_at = models.DateTimeField(null=True)
    settled_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)

    class Meta:
        indexes = [models.Index(fields=["id"], condition=Q(state="waiting"), name="waiting_sample_results")]

    def __str__(self) -> str:
        return f"{self.analyser}: {self.sample}"

    @property
    def is_correction(self) -> bool:
        return self.CORRECTION in self.warning


class AnalyserTest(models.Model):
    """An analyser's test is this assay's, as a supervisor once said, and its targets are these analytes."""

    analyser = models.CharField(max_length=40)
    test = models.CharField(max_length=200, blank=True)
    assay = models.ForeignKey(Assay, models.PROTECT, related_name="analyser_tests")
    analytes = models.JSONField()  # target -> analyte, or "" to ignore it

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["analyser", "test", "assay"], name="one_meaning_a_test")
        ]

    def __str__(self) -> str:
        return f"{self.analyser}: {self.test}"


class Destination(models.Model):
    """Where released results go."""

    class Kind(models.TextChoices):
        MLLP = "mllp", "MLLP"
        FOLDER = "folder"
        WEBHOOK = "webhook"

    class Format(models.TextChoices):
        HL7 = "hl7", "HL7 ORU^R01"
        FHIR = "fhir", "FHIR R4"

    name = models.CharField(max_length=100)
    key = models.CharField(max_length=300, unique=True, editable=False)
    kind = models.CharField(max_length=8, choices=Kind)
    address = models.CharField(max_length=1000)
    format = models.CharField(max_length=4, choices=Format)
    application = models.CharField(max_length=100, blank=True)  # MSH-5
    facility = models.CharField(max_length=100, blank=True)  # MSH-6
    secret = models.CharField(max_length=100, blank=True)  # signs a webhook's requests
    is_paused = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=clock.now, editable=False)
    removed_at = models.DateTimeField(null=True, editable=False)

    cursor = models.BigIntegerField(default=0, editable=False)  # the last release that has its deliveries
    failures = models.PositiveIntegerField(default=0, editable=False)  # to reach it, in a row
    problem = models.TextField(blank=True, editable=False)
    due_at = models.DateTimeField(default=clock.now, editable=False)

    def __str__(self) -> str:
        return self.name


class Delivery(models.Model):
    """One message to one destination, about a specimen as it stood after `release`."""

    class State(models.TextChoices):
        WAITING = "waiting"
        DELIVERED = "delivered"
        REFUSED = "refused"  # and tried again
        ABANDONED = "abandoned"

    OPEN = (State.WAITING, State.REFUSED)
    REJECTED = "rejected"  # the `kind` of one that has no release

    destination = models.ForeignKey(Destination, models.PROTECT, related_name="deliveries", db_index=False)
    specimen = models.ForeignKey(Specimen, models.PROTECT, related_name="deliveries")
    release = models.ForeignKey(Release, models.PROTECT, null=True, related_name="+", db_index=False)
    kind = models.CharField(max_length=10)  # the release's
    order = models.ForeignKey(Order, models.PROTECT, null=True, related_name="+", db_index=False)
    subject = models.ForeignKey(Subject, models.PROTECT, null=True, related_name="deliveries")
    message_id = models.CharField(max_length=20)
    body = models.TextField(blank=True)  # written before the first attempt, so that a retry is the same
    created_at = models.DateTimeField(default=clock.now)

    state = models.CharField(max_length=10, choices=State, default=State.WAITING.value)
    attempts = models.PositiveIntegerField(default=0)
    problem = models.TextField(blank=True)
    due_at = models.DateTimeField(default=clock.now)
    settled_at = models.DateTimeField(null=True)

    class Meta:
        indexes = [
            models.Index(
                fields=["destination", "due_at", "id"], condition=Q(settled_at=None), name="open_deliveries"
            ),
            models.Index(fields=["settled_at"], condition=~Q(body=""), name="deliveries_with_bodies"),
        ]

    def __str__(self) -> str:
        return f"Delivery {self.message_id}"

    def get_absolute_url(self) -> str:
        return reverse("delivery", args=[self.pk])
