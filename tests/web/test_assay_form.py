import dataclasses

import pytest
from django.db import models

from labpool.api.setup.serializers.assays import AnalyteSerializer
from labpool.lab.models import Assay
from labpool.lab.models.assay import ASSAY_SETTINGS
from labpool.lab.models.assay_settings import Fold, Setting, Unfolded
from labpool.lab.rules import Analyte
from labpool.web.setup.forms.assays import AnalyteForm
from labpool.web.setup.forms.setting_fields import field_for
from tests.web.pages import hidden_fields, text_of


def submit(client, address, **changes):
    """The form as the page fills it in, with these changes."""
    form = client.get(address).context["form"]
    shown = {field.html_name: field.value() for part in (form, *form.analytes) for field in part}
    data = {name: value for name, value in shown.items() if value not in (None, False)}
    return client.post(address, data | changes, follow=True)


def settings_of(assay):
    return Assay.objects.filter(pk=assay.pk).values().get()


def test_a_name_and_a_pool_size_are_enough(lab):
    submit(lab.client(), "/assays/new/", name="Herd screen", max_pool_size=20)
    assay = Assay.objects.get()
    assert (assay.code, assay.prevalence, assay.methods) == (
        "HERD-SCREEN",
        0.01,
        ["individual", "single", "double"],
    )
    assert (assay.positive_control_wells, assay.negative_control_wells) == (["G12"], ["H12"])
    assert [(analyte.name, analyte.ct_cutoff) for analyte in assay.rules.analytes] == [("Herd screen", 40)]


def test_a_preset_brings_its_analytes_and_asks_for_validation(lab):
    address = "/assays/new/?preset=respiratory"
    assert "must validate" in text_of(lab.client().get(address))
    submit(lab.client(), address, max_pool_size=10, ct_cutoff=37, **{"analyte1-ct_cutoff": 35})
    rules = Assay.objects.get().rules
    assert [(a.targets, a.ct_cutoff) for a in rules.analytes] == [
        (("InfA",), 37),
        (("InfB",), 35),
        (("SC2",), 37),
    ]
    assert rules.internal_control == "RNase P"


def test_saving_the_form_untouched_changes_nothing(lab):
    assay = lab.assay(
        prevalence=0.0123,
        plate_size=384,
        positive_control_wells=["A1", "A2"],
        negative_control_wells=[],
        methods=["double", "multi"],
        robot="csv",
        robot_settings={"csv_well_header": "Ziel"},
        least_sensitivity=0.8,
        analytes=[
            {
                "name": "One",
                "targets": ["N1", "N2"],
                "min_targets": 2,
                "ct_cutoff": 37.5,
                "pool_ct_cutoff": 39,
            },
            {"name": "Two", "ct_cutoff": 35},
        ],
    )
    before = settings_of(assay)
    assert "is saved" in text_of(submit(lab.client(), f"/assays/{assay.pk}/edit/"))
    assert settings_of(assay) == before


def test_a_mistake_is_named_beside_its_field_and_the_typing_is_kept(lab):
    response = submit(
        lab.client(), "/assays/new/", name="Typed", max_pool_size=8, positive_control_wells="Z99"
    )
    assert response.context["form"].errors == {
        "positive_control_wells": ["Z99 is not a well of a 96-well plate."]
    }
    assert b'value="Typed"' in response.content
    assert not Assay.objects.exists()


def test_every_setting_of_the_form_is_drawn_once(lab):
    page = lab.client().get(f"/assays/{lab.assay().pk}/edit/").text
    drawn = {name: page.count(f'id="id_{name}"') for name in ASSAY_SETTINGS}
    assert drawn == {name: int(item.place is not Unfolded.ELSEWHERE) for name, item in ASSAY_SETTINGS.items()}


@pytest.mark.parametrize(
    ("model_field", "about", "typed", "value"),
    [
        (models.FloatField(), {"is_share": True}, "2,5 %", 0.025),
        (models.JSONField(), {"list_of": float}, "1.5, 30", [1.5, 30.0]),
        (models.JSONField(), {"list_of": str}, "a; b", ["a", "b"]),
        (models.JSONField(), {"list_of": str, "options": {"a": "A", "b": "B"}}, ["b"], ["b"]),
        (models.BooleanField(default=True), {}, None, False),
        (models.IntegerField(choices={4: "4"}), {"options": {4: "Four"}}, "4", 4),
        (models.IntegerField(choices={4: "4"}, null=True, blank=True), {"options": {"": "No"}}, "", None),
        (models.FloatField(), {"has_usual_value": True}, "", None),
    ],
)
def test_each_kind_of_setting_has_its_form_field(model_field, about, typed, value):
    model_field.set_attributes_from_name("example")
    assert field_for(model_field, Setting(Fold.METHODS, **about)).clean(typed) == value


def test_the_form_and_rest_have_every_part_of_an_analyte():
    """An edit replaces the analytes whole, so a part that either lacked would be lost."""
    parts = [part.name for part in dataclasses.fields(Analyte)]
    assert list(AnalyteForm.base_fields) == list(AnalyteSerializer().fields) == parts


def test_the_form_offers_only_the_methods_that_it_takes(lab):
    field = lab.client().get("/assays/new/").context["form"].fields["methods"]
    offered = [value for value, _ in field.widget.choices]
    assert field.clean(offered) == ["individual", "single", "double", "random", "paired", "multi", "array"]


def test_a_form_that_was_left_open_undoes_no_edit(lab):
    assay = lab.assay()
    client, address = lab.client(), f"/assays/{assay.pk}/edit/"
    opened = hidden_fields(client.get(address))
    submit(client, address, internal_control="RP")
    page = submit(client, address, **opened, internal_control="", max_pool_size=4)
    assert ("changed after you opened" in text_of(page), settings_of(assay)["internal_control"]) == (
        True,
        "RP",
    )
