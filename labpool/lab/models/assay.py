from django.core.validators import MaxValueValidator as AtMost
from django.core.validators import MinValueValidator as AtLeast
from django.db import models
from django.db.models.functions import Lower
from django.urls import reverse

from labpool import clock
from labpool.lab.controls import Control, plate_controls
from labpool.lab.models.assay_settings import Fold, Unfolded, setting, settings_of
from labpool.lab.models.fields import choices_of
from labpool.lab.rules import (
    DEFAULT_CT_CUTOFF,
    DEFAULT_EARLIEST_CT,
    Analyte,
    InternalControlKind,
    Rules,
    ct_ranges,
)
from labpool.labware import PLATE_SHAPES, RACK_SHAPES, FillOrder, Shape
from labpool.pooling.decoding import Clearing
from labpool.pooling.design import Method, Retesting, SpecialMethod

MAX_POOL_SIZE = 1000
CARRIERS = {24: Shape(1, 24), 32: Shape(1, 32)}
ROBOTS = {
    "tecan": "Tecan",
    "csv": "Hamilton or Biomek",
    "ot2": "Opentrons OT-2",
    "flex": "Opentrons Flex",
}
INSTRUMENTS = {"quantstudio": "QuantStudio", "cfx": "Bio-Rad CFX", "lightcycler": "LightCycler 480"}
VESSELS = {"plate": "The wells of a plate", "tubes": "Labelled tubes"}
_SHARE = [AtLeast(0.0), AtMost(1.0)]
_ACCURACY = [AtLeast(0.5), AtMost(1.0)]
_MICROLITRES = [AtLeast(0.1), AtMost(100_000.0)]
_ORDERS = {FillOrder.COLUMN.value: "By column: A1, B1, C1", FillOrder.ROW.value: "By row: A1, A2, A3"}
_RETESTINGS = {
    Retesting.ALONE.value: "Are each tested alone (quicker)",
    Retesting.SPLIT.value: "Share sub-pools where that saves tests (one more run)",
}
_CLEARINGS = {
    Clearing.RECONCILE.value: "Waits until a retest explains the positive pool (finds more positives)",
    Clearing.PAPER.value: "Is negative at once, as in the paper (quicker)",
}
_INTERNAL_CONTROL_KINDS = {
    InternalControlKind.SPIKED.value: "Spiked into every well, the negative control too",
    InternalControlKind.ENDOGENOUS.value: "Endogenous, like RNase P: never in a negative control",
}


def default_methods() -> list[str]:
    return [Method.INDIVIDUAL.value, Method.SINGLE.value, Method.DOUBLE.value]


class Assay(models.Model):
    code = setting(
        models.SlugField(max_length=32, unique=True),
        Unfolded.IN_VIEW,
        help="On labels, so keep it short. Empty makes one.",
    )
    name = setting(models.CharField(max_length=100), Unfolded.IN_VIEW)
    is_active = setting(
        models.BooleanField("in use", default=True),
        Unfolded.IN_VIEW,
        help="An assay that is out of use takes no new specimens.",
    )
    created_at = models.DateTimeField(default=clock.now, editable=False)

    max_pool_size = setting(
        models.PositiveIntegerField("largest validated pool", validators=[AtLeast(1), AtMost(MAX_POOL_SIZE)]),
        Unfolded.IN_VIEW,
        help="Never exceeded. Double pooling needs room: with pools of 5 it never beats single "
        "pooling, and with 10 only above about 1.4% prevalence.",
    )
    prevalence = setting(
        models.FloatField("starting prevalence", default=0.01, validators=_SHARE),
        Unfolded.IN_VIEW,
        help="Used until the lab has results of its own.",
        is_share=True,
    )
    methods = setting(
        models.JSONField(default=default_methods),
        Fold.METHODS,
        label="Permitted methods",
        options=dict(choices_of(Method)) | {SpecialMethod.ARRAY.value: "Array (multichannel)"},
        list_of=str,
    )
    clearing = setting(
        models.CharField(max_length=12, choices=choices_of(Clearing), default=Clearing.RECONCILE.value),
        Fold.METHODS,
        label="A specimen with one negative and one positive pool",
        options=_CLEARINGS,
    )
    retesting = setting(
        models.CharField(max_length=8, choices=choices_of(Retesting), default=Retesting.ALONE.value),
        Fold.METHODS,
        label="Specimens on the retest list",
        options=_RETESTINGS,
    )
    separate_releaser = setting(models.BooleanField("a second person releases", default=False), Fold.METHODS)

    analytes = setting(models.JSONField(default=list, blank=True), Unfolded.ELSEWHERE)
    internal_control = setting(
        models.CharField(max_length=64, blank=True),
        Fold.TARGETS,
        help="Its target's name. A well in which it does not come up clears nobody.",
    )
    internal_control_kind = setting(
        models.CharField(
            max_length=12, choices=choices_of(InternalControlKind), default=InternalControlKind.SPIKED.value
        ),
        Fold.TARGETS,
        label="The internal control is",
        options=_INTERNAL_CONTROL_KINDS,
        has_usual_value=True,
    )
    internal_control_cutoff = setting(
        models.FloatField(
            "internal control's Ct cut-off",
            default=DEFAULT_CT_CUTOFF,
            validators=[AtLeast(1.0), AtMost(60.0)],
        ),
        Fold.TARGETS,
    )
    earliest_ct = setting(
        models.FloatField(
            "earliest plausible Ct", default=DEFAULT_EARLIEST_CT, validators=[AtLeast(0.0), AtMost(30.0)]
        ),
        Fold.TARGETS,
        help="An earlier signal is called inconclusive.",
    )

    plate_size = setting(
        models.PositiveSmallIntegerField(choices=[(n, f"{n} wells") for n in PLATE_SHAPES], default=96),
        Unfolded.IN_VIEW,
    )
    vessel = setting(
        models.CharField(max_length=8, choices=VESSELS, default="plate"),
        Fold.RACKS,
        label="Pool into",
        help="Tubes suit an analyser or a rotor. A set gets a tube for each control named above.",
    )
    tubes_a_run = setting(
        models.PositiveSmallIntegerField(default=72, validators=[AtLeast(4), AtMost(384)]),
        Fold.RACKS,
        label="Tubes in a run",
        help="If you pool into tubes: what the rotor or analyser takes at once, with the controls.",
    )
    fill_order = setting(
        models.CharField(max_length=8, choices=choices_of(FillOrder), default=FillOrder.COLUMN.value),
        Fold.RACKS,
        label="Fill plates",
        options=_ORDERS,
    )
    positive_control_wells = setting(
        models.JSONField(default=list, blank=True), Unfolded.IN_VIEW, label="Positive control in", list_of=str
    )
    negative_control_wells = setting(
        models.JSONField(default=list, blank=True), Unfolded.IN_VIEW, label="Negative control in", list_of=str
    )
    control_ranges = setting(
        models.JSONField(default=dict, blank=True),
        Fold.CONTROLS,
        label="Accepted Ct of the positive control",
        help="For each target, the least and the most, such as N1: 24, 30. A run outside a range fails.",
        lists_of=float,
    )
    control_analytes = setting(
        models.JSONField(default=dict, blank=True),
        Fold.CONTROLS,
        label="Separate positive controls",
        help="For a positive control that holds only some analytes, its well and those, such as F12: Flu A.",
        lists_of=str,
    )
    moving_control = setting(
        models.BooleanField("move the positive control from plate to plate", default=False),
        Fold.CONTROLS,
        help="Another plate's file then fails, even if it has no names. Take its well from each worksheet.",
    )
    rack_size = setting(
        models.PositiveSmallIntegerField(
            choices=[
                (n, f"{n} tubes ({s.rows} × {s.columns})")
                for n, s in sorted((CARRIERS | RACK_SHAPES).items())
            ],
            default=96,
        ),
        Fold.RACKS,
    )
    linear_racks = setting(
        models.BooleanField("racks are linear carriers", default=False),
        Fold.RACKS,
        help="One row of 24 or 32 tubes, numbered from 1.",
    )
    rack_order = setting(
        models.CharField(max_length=8, choices=choices_of(FillOrder), default=FillOrder.COLUMN.value),
        Fold.RACKS,
        label="Fill racks",
        options=_ORDERS,
    )

    aliquot_volume = setting(
        models.FloatField("aliquot (µL)", validators=_MICROLITRES),
        Fold.VOLUMES,
        help="From a tube into each pool. Empty picks one that fits.",
        has_usual_value=True,
    )
    least_pool_volume = setting(
        models.FloatField("least volume for extraction (µL)", null=True, blank=True, validators=_MICROLITRES),
        Fold.VOLUMES,
    )
    well_capacity = setting(
        models.FloatField("a well holds (µL)", null=True, blank=True, validators=_MICROLITRES), Fold.VOLUMES
    )
    specimen_volume = setting(
        models.FloatField("usable volume of a specimen (µL)", null=True, blank=True, validators=_MICROLITRES),
        Fold.VOLUMES,
    )
    max_aliquots = setting(
        models.PositiveSmallIntegerField(
            "aliquots a specimen can spare", null=True, blank=True, validators=[AtLeast(1), AtMost(100)]
        ),
        Fold.VOLUMES,
        help="One is always kept for the retest.",
    )

    sensitivity = setting(
        models.FloatField(default=0.95, validators=_ACCURACY), Unfolded.ELSEWHERE, is_share=True
    )
    specificity = setting(
        models.FloatField(default=0.99, validators=_ACCURACY), Unfolded.ELSEWHERE, is_share=True
    )
    least_sensitivity = setting(
        models.FloatField("least acceptable sensitivity", null=True, blank=True, validators=_SHARE),
        Unfolded.ELSEWHERE,
        is_share=True,
    )
    # An uploaded list of positives' Ct values.
    ct_values = setting(
        models.JSONField(default=list, blank=True), Unfolded.ELSEWHERE, list_of=float, in_rest=False
    )

    robot = setting(
        models.CharField(max_length=8, choices=ROBOTS, blank=True),
        Fold.MACHINES,
        options={"": "None: we pipette by hand"},
    )
    robot_settings = setting(models.JSONField(default=dict, blank=True), Unfolded.ELSEWHERE)
    instrument = setting(
        models.CharField(max_length=16, choices=INSTRUMENTS, blank=True),
        Fold.MACHINES,
        options={"": "None of these"},
    )
    dyes = setting(
        models.JSONField("targets' dyes", default=dict, blank=True),
        Fold.MACHINES,
        help="A QuantStudio's set-up file needs them, such as N1 = FAM, RNase P = VIC.",
    )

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
        return Rules(
            analytes,
            self.internal_control,
            self.internal_control_cutoff,
            self.earliest_ct,
            self.internal_control_kind,
            ct_ranges(self.control_ranges),
            self.moving_control,
        )

    def controls_under(self, rules: Rules) -> dict[str, Control]:
        """For a new plate, by their usual positions."""
        return plate_controls(
            self.positive_control_wells, self.negative_control_wells, self.control_analytes, rules
        )

    @property
    def pools_in_tubes(self) -> bool:
        return self.vessel == "tubes"

    @property
    def plate_shape(self) -> Shape:
        return PLATE_SHAPES[self.plate_size]

    @property
    def rack_shape(self) -> Shape:
        return (CARRIERS if self.linear_racks else RACK_SHAPES)[self.rack_size]

    @property
    def individual_volume(self) -> float:
        """What a specimen gives to a well of its own."""
        return max(self.aliquot_volume, self.least_pool_volume or 0)


ASSAY_SETTINGS = settings_of(Assay)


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
    by_supervisor = models.BooleanField(default=False)

    class Meta:
        ordering = ["name"]
        constraints = [models.UniqueConstraint(fields=["assay", "name_key"], name="one_meaning_a_name")]

    def __str__(self) -> str:
        return self.name
