"""The physical tube, whom it came from, and who sent it."""

from django.db import models
from django.db.models import Q
from django.urls import reverse

from labpool import clock
from labpool.accounts.models import User
from labpool.formats.records import Sex, SubjectDetails
from labpool.lab.models.fields import choices_of
from labpool.lab.models.upload import Upload


def name_key(name: str) -> str:
    return " ".join(name.casefold().split())


def index_where_set(field: str, name: str) -> models.Index:
    """A lab that leaves the field empty pays nothing for its index."""
    return models.Index(fields=[field], condition=Q((f"{field}__isnull", False)), name=name)


class Named(models.Model):
    """Made when it is first named, and known by that name in any letter case."""

    name = models.CharField(max_length=100)
    key = models.CharField(max_length=300, unique=True, editable=False)

    class Meta:
        abstract = True
        ordering = ["key"]

    def __str__(self) -> str:
        return self.name


class Submitter(Named):
    """Who sent a tube, and gets its report."""


class SpecimenType(Named):
    """Such as saliva or serum. A pool never mixes them."""


class Subject(models.Model):
    """The patient, donor or animal. Its name and birth date can be erased, so never copy them elsewhere."""

    identifier = models.CharField(max_length=100, blank=True)
    key = models.CharField(max_length=300, db_index=True, editable=False)  # of the identifier
    # Two farms may each have a cow 17.
    submitter = models.ForeignKey(Submitter, models.PROTECT, null=True, related_name="+", db_index=False)
    family_name = models.CharField(max_length=100, blank=True)
    given_name = models.CharField(max_length=100, blank=True)
    birth_date = models.DateField(null=True, blank=True)
    sex = models.CharField(max_length=7, choices=choices_of(Sex), blank=True)
    erased_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        """The audit log keeps this for ever, so it names nobody."""
        return f"Subject {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("subject", args=[self.pk])

    @property
    def details(self) -> SubjectDetails:
        return SubjectDetails(self.identifier, self.family_name, self.given_name, self.birth_date, self.sex)


class Tube(models.Model):
    """It carries a specimen for each assay. Tubes may share a barcode, as a barcode can be used again."""

    barcode = models.CharField(max_length=64)
    subject = models.ForeignKey(Subject, models.PROTECT, null=True, related_name="tubes", db_index=False)
    submitter = models.ForeignKey(Submitter, models.PROTECT, null=True, related_name="tubes", db_index=False)
    specimen_type = models.ForeignKey(
        SpecimenType, models.PROTECT, null=True, related_name="tubes", db_index=False
    )

    class Meta:
        indexes = [
            index_where_set("subject", "tube_by_subject"),
            index_where_set("submitter", "tube_by_submitter"),
        ]

    def __str__(self) -> str:
        return self.barcode


class Manifest(models.Model):
    """A file or a pasted list that registered specimens, so that it can be undone as a whole."""

    name = models.CharField(max_length=200)
    upload = models.ForeignKey(Upload, models.SET_NULL, null=True, related_name="manifests")
    registered_at = models.DateTimeField(default=clock.now)
    registered_by = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    undone_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.name
