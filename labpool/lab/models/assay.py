from django.core.validators import MaxValueValidator as AtMost
from django.core.validators import MinValueValidator as AtLeast
from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse

from labpool import clock
from labpool.lab.models.fields import choices_of
from labpool.lab.rules import DEFAULT_CT_CUTOFF, DEFAULT_EARLIEST_CT, Analyte, Rules
from labpool.labware import PLATE_SHAPES, RACK_SHAPES, FillOrder, Shape
from labpool.pooling.decoding import Clearing
from labpool.pooling.design import Method

MAX_POOL_SIZE = 1000
ROBOTS = {
    "tecan": "Tecan",
    "csv": "Hamilton or Biomek",
    "ot2": "Opentrons OT-2",
    "flex": "Opentrons Flex",
}
INSTRUMENTS = {"quantstudio": "QuantStudio", "cfx": "Bio-Rad CFX", "lightcycler": "LightCycler 480"}
_SHARE = [AtLeast(0.0), AtMost(1.0)]
_ACCURACY = [AtLeast(0.5), AtMost(1.0)]
_MICROLITRES = [AtLeast(0.1), AtMost(100_000.0)]


def default_methods() -> list[str]:
    return [Method.INDIVIDUAL.value, Method.SINGLE.value, Method.DOUBLE.value]


class Assay(models.Model):
    code = models.SlugField(max_length=32, unique=True)
    name = models.CharField(max_length=100)
    is_active = models.BooleanField("in use", default=True)
    created_at = models.DateTimeField(default=clock.now, editable=False)

    max_pool_size = models.PositiveIntegerField(
        "largest validated pool", validators=[AtLeast(1), AtMost(MAX_POOL_SIZE)]
    )
    prevalence = models.FloatField("starting prevalence", default=0.01, validators=_SHARE)
    methods = models.JSONField(default=default_methods)
    clearing = models.CharField(max_length=12, choices=choices_of(Clearing), default=Clearing.RECONCILE.value)
    separate_releaser = models.BooleanField("a second person releases", default=False)

    analytes = models.JSONField(default=list, blank=True)
    internal_control = models.CharField(max_length=64, blank=True)
    internal_control_cutoff = models.FloatField(
        "internal control's Ct cut-off", default=DEFAULT_CT_CUTOFF, validators=[AtLeast(1.0), AtMost(60.0)]
    )
    earliest_ct = models.FloatField(
        "earliest plausible Ct", default=DEFAULT_EARLIEST_CT, validators=[AtLeast(0.0), AtMost(30.0)]
    )

    plate_size = models.PositiveSmallIntegerField(
        choices=[(n, f"{n} wells") for n in PLATE_SHAPES], default=96
    )
    fill_order = models.CharField(max_length=8, choices=choices_of(FillOrder), default=FillOrder.COLUMN.value)
    positive_control_wells = models.JSONField(default=list, blank=True)
    negative_control_wells = models.JSONField(default=list, blank=True)
    rack_size = models.PositiveSmallIntegerField(
        choices=[(n, f"{n} tubes ({s.rows} × {s.columns})") for n, s in RACK_SHAPES.items()], default=96
    )
    rack_order = models.CharField(max_length=8, choices=choices_of(FillOrder), default=FillOrder.COLUMN.value)

    aliquot_volume = models.FloatField("aliquot (µL)", validators=_MICROLITRES)
    least_pool_volume = models.FloatField(
        "least volume for extraction (µL)", null=True, blank=True, validators=_MICROLITRES
    )
    well_capacity = models.FloatField("a well holds (µL)", null=True, blank=True, validators=_MICROLITRES)
    specimen_volume = models.FloatField(
        "usable volume of a specimen (µL)", null=True, blank=True, validators=_MICROLITRES
    )
    max_aliquots = models.PositiveSmallIntegerField(
        "aliquots a specimen can spare", null=True, blank=True, validators=[AtLeast(1), AtMost(100)]
    )

    sensitivity = models.FloatField(default=0.95, validators=_ACCURACY)
    specificity = models.FloatField(default=0.99, validators=_ACCURACY)
    least_sensitivity = models.FloatField(
        "least acceptable sensitivity", null=True, blank=True, validators=_SHARE
    )
    ct_values = models.JSONField(default=list, blank=True)  # an uploaded list of positives' Ct values

    robot = models.CharField(max_length=8, choices=ROBOTS, blank=True)
    robot_settings = models.JSONField(default=dict, blank=True)
    instrument = models.CharField(max_length=16, choices=INSTRUMENTS, blank=True)

    class Meta:
        ordering = ["code"]
        constraints = [models.UniqueConstraint(Lower("code"), name="one_assay_a_code")]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("assay", args=[self.pk])

    @property
    def rules(self) -> Rules:
        analytes = tuple(map(Analyte.from_json, self.analytes))
        return Rules(analytes, self.internal_control, self.internal_control_cutoff, self.earliest_ct)

    @property
    def plate_shape(self) -> Shape:
        return PLATE_SHAPES[self.plate_size]

    @property
    def rack_shape(self) -> Shape:
        return RACK_SHAPES[self.rack_size]

    @property
    def individual_volume(self) -> float:
        """What a specimen gives to a well of its own."""
        return max(self.aliquot_volume, self.least_pool_volume or 0)


class TargetMapping(models.Model):
    """What a name in the instrument's files stands for, as a user once said."""

    class Kind(models.TextChoices):
        TARGET = "target"
        INTERNAL_CONTROL = "internal_control"
        IGNORE = "ignore"

    assay = models.ForeignKey(Assay, models.PROTECT, related_name="target_mappings")
    name = models.CharField(max_length=200)
    name_key = models.CharField(max_length=600)
    kind = models.CharField(max_length=16, choices=Kind)
    analyte = models.CharField(max_length=100, blank=True)
    target = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["assay", "name_key"], name="one_meaning_a_name")]

    def __str__(self) -> str:
        return self.name
