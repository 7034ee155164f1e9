from django.db import models
from django.db.models.fields.json import KeyTextTransform
from django.urls import reverse

from labpool import clock
from labpool.accounts.models import User
from labpool.lab.models.assay import Assay
from labpool.lab.models.fields import choices_of
from labpool.lab.rules import Rules
from labpool.pooling.decoding import Clearing
from labpool.pooling.design import SUB_POOL_ROUND, Method, Retesting, SpecialMethod


class Batch(models.Model):
    class Step(models.TextChoices):
        POOLING = "pooling", "Being pooled"
        RESULTS = "results", "Awaiting results"
        RETEST = "retest", "To retest"
        RETEST_RESULTS = "retest_results", "Awaiting retest results"
        RELEASE = "release", "To release"
        DONE = "done", "Released"
        CANCELLED = "cancelled", "Cancelled"

    assay = models.ForeignKey(Assay, models.PROTECT, related_name="batches")
    created_at = models.DateTimeField(default=clock.now, db_index=True)
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    request_key = models.CharField(max_length=64, null=True, unique=True)  # makes a double click harmless

    # The plan, frozen when the batch is made.
    frozen_rules = models.JSONField()
    clearing = models.CharField(max_length=12, choices=choices_of(Clearing))
    method = models.CharField(max_length=12, choices=[*choices_of(Method), *choices_of(SpecialMethod)])
    design = models.ForeignKey("OwnDesign", models.PROTECT, null=True, related_name="+", db_index=False)
    retesting = models.CharField(max_length=8, choices=choices_of(Retesting), default=Retesting.ALONE.value)
    rounds = models.PositiveSmallIntegerField()
    seed = models.BigIntegerField()
    cohort = models.CharField(max_length=100, blank=True)
    prevalence = models.FloatField()
    prevalence_basis = models.CharField(max_length=300)
    specimen_count = models.PositiveIntegerField()
    pool_count = models.PositiveIntegerField()
    pool_size = models.PositiveIntegerField()
    paper_pool_size = models.PositiveIntegerField()  # the paper's s₂ at this prevalence
    expected_tests = models.FloatField()

    pooled_at = models.DateTimeField(null=True)
    cancelled_reason = models.TextField(blank=True)

    # Where it stands, kept by `services.deriving.outcomes.refresh`.
    step = models.CharField(max_length=16, choices=Step, default=Step.POOLING.value, db_index=True)
    counts = models.JSONField(default=dict)  # specimens by outcome, and `released`, `releasable`, `withdrawn`
    attention = models.JSONField(default=list)  # pools that need a person: {pool, analyte, state, specimens}
    tests_used = models.PositiveIntegerField(default=0)
    is_assessed = models.BooleanField(default=True)  # False from an upgrade until its holds are worked out
    finished_at = models.DateTimeField(null=True)
    turnaround = models.DurationField(null=True)  # the median from registration to release

    def __str__(self) -> str:
        return f"Batch {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("batch", args=[self.pk])

    @property
    def rules(self) -> Rules:
        return Rules.from_json(self.frozen_rules)

    @property
    def is_cancelled(self) -> bool:
        return self.step == self.Step.CANCELLED


POOL_LABEL = r"[1-9][0-9]{0,6}P[A-Z][0-9]{2,5}"  # a pattern for all that `pool_label` gives


def pool_label(batch: Batch, round_letter: str, number: int) -> str:
    return f"{batch.pk}P{round_letter}{number:02d}"


def shorten_label(label: str) -> str:
    """A pool's label without its batch: `PA07` for `41PA07`."""
    return label.lstrip("0123456789")


class Pool(models.Model):
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="pools")
    label = models.CharField(max_length=32, unique=True)
    round = models.CharField(max_length=1)
    number = models.PositiveIntegerField()
    size = models.PositiveIntegerField()

    def __str__(self) -> str:
        return self.label

    @property
    def short_label(self) -> str:
        return shorten_label(self.label)

    @property
    def is_sub_pool(self) -> bool:
        return self.round == SUB_POOL_ROUND


class Member(models.Model):
    pool = models.ForeignKey(Pool, models.PROTECT, related_name="members", db_index=False)
    specimen = models.ForeignKey("Specimen", models.PROTECT, related_name="memberships")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["pool", "specimen"], name="once_in_a_pool")]


class SignOff(models.Model):
    """A supervisor's acceptance of a discordant pool."""

    pool = models.ForeignKey(Pool, models.PROTECT, related_name="sign_offs")
    analyte = models.CharField(max_length=100)
    note = models.TextField()
    signed_at = models.DateTimeField(default=clock.now)
    signed_by = models.ForeignKey(User, models.PROTECT, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["pool", "analyte"], name="one_sign_off_a_pool")]


class Tally(models.Model):
    """A batch's positives in one cohort, for estimating prevalence. Estimated until the retests are in."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="tallies")
    assay = models.ForeignKey(Assay, models.PROTECT, related_name="tallies", db_index=False)
    cohort = models.CharField(max_length=100, blank=True)
    day = models.DateField()
    specimens = models.PositiveIntegerField()
    positives = models.FloatField()  # for any analyte

    class Meta:
        indexes = [models.Index(fields=["assay", "day"], name="tally_by_day")]


def frozen_control_kind(batch: str) -> KeyTextTransform:
    """The kind of internal control of the batch at this path, which the assay may have changed since."""
    return KeyTextTransform("internal_control_kind", f"{batch}__frozen_rules")
