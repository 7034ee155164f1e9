from contextlib import suppress

import pytest

from labpool.accounts.models import AuditEntry
from labpool.lab.models import Assay
from labpool.lab.presets import PRESETS
from labpool.lab.services.setup import assays, laboratory
from labpool.refusals import Conflict, Forbidden, Refusal
from tests.lab.bench import batch_of_waiting, calls_of, export, singles

BAD_VALUES = [
    ("code", {"code": "two words"}),
    ("code", {"code": "a1"}),
    ("name", {"name": "a\0b"}),
    ("max_pool_size", {"max_pool_size": 0}),
    ("prevalence", {"prevalence": float("nan")}),
    ("methods", {"methods": ["triple"]}),
    ("plate_size", {"plate_size": 48}),
    ("colour", {"colour": "red"}),
    ("positive_control_wells", {"positive_control_wells": ["I1"]}),
    ("negative_control_wells", {"positive_control_wells": ["A1"], "negative_control_wells": ["a01"]}),
    ("analytes", {"analytes": [{"name": "A"}, {"name": "a"}]}),
    ("analytes", {"analytes": [{"name": "A", "targets": ["N1"], "min_targets": 2}]}),
    ("analytes", {"analytes": [{"name": "A", "ct_cutoff": 4}]}),
    ("analytes", {"analytes": [{"name": "A", "ct_cut_off": 30}]}),
    ("analytes", {"analytes": [{"name": "A", "targets": "N1"}]}),
    ("analytes", {"analytes": [{"name": "A", "targets": ["RP"]}], "internal_control": "rp"}),
    ("internal_control", {"internal_control": "-"}),
    ("internal_control_cutoff", {"internal_control_cutoff": 4}),
    ("aliquot_volume", {"aliquot_volume": 0}),
    ("aliquot_volume", {"max_pool_size": 4, "aliquot_volume": 10, "least_pool_volume": 200}),
    ("specimen_volume", {"least_pool_volume": 200, "specimen_volume": 100}),
    ("well_capacity", {"least_pool_volume": 200, "well_capacity": 100}),
    ("robot_settings", {"robot_settings": {"speed": "fast"}}),
]


def test_an_assay_needs_only_a_code_a_name_and_a_pool_size(lab):
    assay = assays.create_assay(user=lab.supervisor, code="BVD", name="Herd screen", max_pool_size=32)
    assert assay.methods == ["individual", "single", "double"]
    assert (assay.positive_control_wells, assay.negative_control_wells) == (["G12"], ["H12"])
    assert (assay.rules.analyte_names, assay.clearing) == (["Herd screen"], "reconcile")


def test_a_bad_setting_is_refused_by_its_name(lab):
    lab.assay()
    for field, values in BAD_VALUES:
        with pytest.raises(Refusal) as refusal:
            lab.assay(**values)
        assert {problem.field for problem in refusal.value.problems} == {field}, values
    assert Assay.objects.count() == 1


def test_no_value_of_the_wrong_kind_gets_further_than_a_refusal(lab):
    assay = lab.assay()
    for name in assays.EDITABLE:
        for value in (None, "x", -1, 10**400, float("inf"), [5], [{"name": 5}]):
            with suppress(Refusal):
                lab.assay(**{name: value})
    with pytest.raises(Refusal, match="no setting id"):
        assays.edit_assay(user=lab.supervisor, assay=assay, id=99)


def test_every_preset_makes_an_assay(lab):
    for preset in PRESETS.values():
        analytes = [analyte.as_json() for analyte in preset.analytes]
        assert (
            lab.assay(analytes=analytes, internal_control=preset.internal_control).rules.analytes
            == preset.analytes
        )


def test_settings_take_a_supervisor_and_an_edit_is_audited(lab):
    assay = lab.assay()
    with pytest.raises(Forbidden):
        assays.create_assay(user=lab.technician, code="X", name="X", max_pool_size=4)
    with pytest.raises(Forbidden):
        assays.edit_assay(user=lab.technician, assay=assay, max_pool_size=64)
    with pytest.raises(Forbidden):
        laboratory.describe_lab(user=lab.technician, name="Mine", paper="a4")
    assays.edit_assay(user=lab.supervisor, assay=assay, max_pool_size=16)
    entry = AuditEntry.objects.get(action="assay edited")
    assert (entry.before, entry.after) == ({"max_pool_size": 32}, {"max_pool_size": 16})


def test_a_batch_and_its_retests_keep_the_rules_that_it_was_made_under(lab):
    batch, plate = singles(lab, 2, analytes=[{"name": "Old", "ct_cutoff": 38}])
    assay = assays.edit_assay(
        user=lab.supervisor, assay=batch.assay, analytes=[{"name": "New", "ct_cutoff": 30}], clearing="paper"
    )
    lab.register(assay, 1, prefix="T")
    with pytest.raises(Conflict, match="other rules"):
        batch_of_waiting(lab, assay, plate=plate.barcode)
    assert calls_of(lab.import_file(plate, export({"A1": 35}))) == {"A1": "positive"}
    lab.enter(plate, {"B1": "invalid"})
    [again] = lab.lay_out(batch)
    lab.import_file(again, export({"A1": 36}))
    assert lab.having(batch, "positive", "Old") == {"S0001", "S0002"}
    [newer] = lab.plates(batch_of_waiting(lab, assay, method="individual"))
    assert calls_of(lab.import_file(newer, export({"A1": 34}))) == {"A1": "negative"}
