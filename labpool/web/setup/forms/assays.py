"""The assay form: a few fields in view, the rest folded away with defaults."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from django import forms

from labpool.formats.writers.robots import RobotSettings
from labpool.lab.models import Assay, Exchange
from labpool.lab.models.assay import ASSAY_SETTINGS
from labpool.lab.models.assay_settings import Fold, Unfolded
from labpool.lab.rules import DEFAULT_CT_CUTOFF, Analyte
from labpool.lab.services.setup.assay_codes import code_for
from labpool.lab.services.setup.assay_values import FIELDS
from labpool.lab.services.setup.assays import CONTROL_FIELDS, MAX_ANALYTES
from labpool.web.common.forms import METHOD_SUMMARIES, EditForm
from labpool.web.setup.forms.setting_fields import NamesField, field_for

ROBOT_PREFIX = "robot_"


class AnalyteForm(forms.Form):
    name = forms.CharField(label="Analyte", required=False)
    targets = NamesField(required=False)
    min_targets = forms.IntegerField(label="Targets needed", required=False, min_value=1)
    ct_cutoff = forms.FloatField(label="Own Ct cut-off", required=False)
    pool_ct_cutoff = forms.FloatField(label="Cut-off for pools", required=False)
    loinc = forms.CharField(label="LOINC code", required=False, max_length=10)


@dataclasses.dataclass(frozen=True)
class Fieldset:
    fold: Fold
    narrow: list[forms.BoundField]  # side by side
    wide: list[forms.BoundField]  # ticks and lists of choices, a line each


class AssayForm(EditForm):
    """Its fields follow from the model's settings, apart from those for analytes and the robot."""

    ct_cutoff = forms.FloatField(label="Ct cut-off", help_text="At or below it is positive.")

    def __init__(self, data: Any, assay: Assay) -> None:
        analytes = assay.rules.analytes
        cutoff = analytes[0].ct_cutoff if analytes else DEFAULT_CT_CUTOFF
        super().__init__(data)
        self.fields |= {
            name: field_for(FIELDS[name], setting)
            for name, setting in ASSAY_SETTINGS.items()
            if setting.place is not Unfolded.ELSEWHERE
        }
        self.initial = {name: _plain(getattr(assay, name, cutoff)) for name in self.fields}
        self.is_new = assay.pk is None
        self.fields["code"].required = not self.is_new
        self.fields["methods"].widget.choices = [
            (method.value, f"{method.capitalize()}: {text.lower()[0]}{text[1:]}")
            for method, text in METHOD_SUMMARIES.items()
            if method in ASSAY_SETTINGS["methods"].options
        ]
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
        if not Exchange.objects.exists() and not any(analyte.loinc for analyte in analytes):
            for row in self.analytes:
                del row.fields["loinc"]
        if not self.is_new:
            self.guard([self.initial, assay.analytes])

    @property
    def sections(self) -> list[Fieldset]:
        sections = {fold: Fieldset(fold, [], []) for fold in Fold}
        for name, setting in ASSAY_SETTINGS.items():
            if isinstance(setting.place, Fold):
                field, section = self[name], sections[setting.place]
                is_wide = field.use_fieldset or field.widget_type == "checkbox"
                (section.wide if is_wide else section.narrow).append(field)
        return list(sections.values())

    @property
    def robot_fields(self) -> list[forms.BoundField]:
        return [self[ROBOT_PREFIX + setting.name] for setting in dataclasses.fields(RobotSettings)]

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
        values["code"] = values["code"] or code_for(values["name"])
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
            "loinc": analyte.loinc,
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
