"""The assay form: a few fields in view, the rest folded away with defaults."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from django import forms
from django.utils.text import slugify

from labpool.formats.writers.robots import RobotSettings
from labpool.lab.models import Assay
from labpool.lab.rules import DEFAULT_CT_CUTOFF, Analyte
from labpool.lab.services.setup.assays import CONTROL_FIELDS, MAX_ANALYTES
from labpool.labware import FillOrder
from labpool.pooling.decoding import Clearing
from labpool.web.common.forms import METHOD_SUMMARIES, PercentField

HELP = {
    "code": "For programs that use REST. Empty makes one from the name.",
    "max_pool_size": "Never exceeded. Double pooling needs room: with pools of 5 it never beats single "
    "pooling, and with 10 only above about 1.4% prevalence.",
    "internal_control": "Its target's name. A well in which it does not come up clears nobody.",
    "earliest_ct": "An earlier signal is called inconclusive.",
    "aliquot_volume": "From a tube into each pool. Empty picks one that fits.",
    "max_aliquots": "One is always kept for the retest.",
    "is_active": "An assay that is out of use takes no new specimens.",
}
ORDERS = [(FillOrder.COLUMN.value, "By column: A1, B1, C1"), (FillOrder.ROW.value, "By row: A1, A2, A3")]
MODEL_FIELDS = (
    *("name", "code", "max_pool_size", "plate_size", "rack_size", "separate_releaser", "is_active"),
    *("internal_control", "internal_control_cutoff", "earliest_ct", "robot", "instrument"),
    *("aliquot_volume", "least_pool_volume", "well_capacity", "specimen_volume", "max_aliquots"),
)
ROBOT_PREFIX = "robot_"


class NamesField(forms.CharField):
    """Names with commas between them."""

    def prepare_value(self, value: Any) -> Any:
        return ", ".join(value) if isinstance(value, list | tuple) else value

    def clean(self, value: Any) -> list[str]:
        return [name.strip() for name in super().clean(value).replace(";", ",").split(",") if name.strip()]


class AnalyteForm(forms.Form):
    name = forms.CharField(label="Analyte", required=False)
    targets = NamesField(required=False)
    min_targets = forms.IntegerField(label="Targets needed", required=False, min_value=1)
    ct_cutoff = forms.FloatField(label="Own Ct cut-off", required=False)
    pool_ct_cutoff = forms.FloatField(label="Cut-off for pools", required=False)


class AssayForm(forms.Form):
    prevalence = PercentField(
        label="Starting prevalence (%)", help_text="Used until the lab has results of its own."
    )
    ct_cutoff = forms.FloatField(label="Ct cut-off", help_text="At or below it is positive.")
    positive_control_wells = NamesField(label="Positive control in", required=False)
    negative_control_wells = NamesField(label="Negative control in", required=False)
    fill_order = forms.ChoiceField(label="Fill plates", choices=ORDERS)
    rack_order = forms.ChoiceField(label="Fill racks", choices=ORDERS)
    methods = forms.MultipleChoiceField(
        label="Permitted methods",
        choices=[
            (method.value, f"{method.capitalize()}: {text.lower()[0]}{text[1:]}")
            for method, text in METHOD_SUMMARIES.items()
        ],
        widget=forms.CheckboxSelectMultiple,
    )
    clearing = forms.ChoiceField(
        label="A specimen with one negative and one positive pool",
        choices=[
            (
                Clearing.RECONCILE.value,
                "Waits until a retest explains the positive pool (finds more positives)",
            ),
            (Clearing.PAPER.value, "Is negative at once, as in the paper (quicker)"),
        ],
        widget=forms.RadioSelect,
    )

    def __init__(self, data: Any, assay: Assay) -> None:
        analytes = assay.rules.analytes
        cutoff = analytes[0].ct_cutoff if analytes else DEFAULT_CT_CUTOFF
        super().__init__(data)
        self.fields |= forms.fields_for_model(Assay, MODEL_FIELDS, help_texts=HELP)
        self.initial = {name: _plain(getattr(assay, name, cutoff)) for name in self.fields}
        self.is_new = assay.pk is None
        self.fields["aliquot_volume"].required = False
        self.fields["code"].required = not self.is_new
        for name, nothing in (("robot", "None: we pipette by hand"), ("instrument", "None of these")):
            choices = Assay._meta.get_field(name).get_choices(blank_choice=[("", nothing)])
            self.fields[name] = forms.ChoiceField(choices=choices, required=False)
        if self.is_new:
            del self.fields["is_active"]
            for name in CONTROL_FIELDS:
                self.fields[name].widget.attrs["placeholder"] = "At the plate's end"
        for setting in dataclasses.fields(RobotSettings):
            about = setting.metadata
            field = forms.CharField(
                label=about["label"], help_text=about["help"], required=False, max_length=100
            )
            field.widget.attrs["data-robots"] = " ".join(about["robots"])
            self.fields[ROBOT_PREFIX + setting.name] = field
            self.initial[ROBOT_PREFIX + setting.name] = assay.robot_settings.get(setting.name, "")
        self.analytes = _analyte_forms(data, analytes, cutoff)

    @property
    def robot_fields(self) -> list[forms.BoundField]:
        return [field for field in self if field.name.startswith(ROBOT_PREFIX)]

    def is_valid(self) -> bool:
        return all([super().is_valid(), *(form.is_valid() for form in self.analytes)])

    def values(self) -> dict[str, Any]:
        """As the assay services take them."""
        values = dict(self.cleaned_data)
        cutoff = values.pop("ct_cutoff")
        rows = [form.cleaned_data for form in self.analytes if any(form.cleaned_data.values())] or [{}]
        values["analytes"] = [row | {"ct_cutoff": row.get("ct_cutoff") or cutoff} for row in rows]
        settings = {
            field.name.removeprefix(ROBOT_PREFIX): values.pop(field.name) for field in self.robot_fields
        }
        values["robot_settings"] = {name: value for name, value in settings.items() if value}
        values["code"] = values["code"] or slugify(values["name"])[:32].upper()
        if self.is_new:
            values = {name: value for name, value in values.items() if value or name not in CONTROL_FIELDS}
        return values


def _plain(value: Any) -> Any:
    """40, not 40.0. A share stays a float, which is how `PercentField` knows it."""
    return int(value) if isinstance(value, float) and value > 1 and value.is_integer() else value


def _analyte_forms(data: Any, analytes: Sequence[Analyte], cutoff: float) -> list[AnalyteForm]:
    rows = [
        {
            "name": analyte.name,
            "targets": analyte.targets,
            "min_targets": analyte.min_targets if len(analyte.targets) > 1 else None,
            "ct_cutoff": None if analyte.ct_cutoff == cutoff else _plain(analyte.ct_cutoff),
            "pool_ct_cutoff": None
            if analyte.pool_ct_cutoff == analyte.ct_cutoff
            else _plain(analyte.pool_ct_cutoff),
        }
        for analyte in analytes
    ]
    count = min(max(4, len(rows) + 2), MAX_ANALYTES)
    made = [
        AnalyteForm(data, initial=rows[n] if n < len(rows) else None, prefix=f"analyte{n}")
        for n in range(count)
    ]
    for number, form in enumerate(made, 1):
        for field in form:
            field.field.widget.attrs["aria-label"] = f"{field.label}, row {number}"
    return made
