from tests.api.rest_client import faults


def test_an_assay_needs_only_a_code_a_name_and_a_pool_size(rest):
    assay = rest.post("assays/", {"code": "COV", "name": "Covid", "max_pool_size": 32}, expects=201)
    assert assay["methods"] == ["individual", "single", "double"]
    assert (assay["positive_control_wells"], assay["negative_control_wells"]) == (["G12"], ["H12"])
    assert [(item["name"], item["ct_cutoff"]) for item in assay["analytes"]] == [("Covid", 40)]
    assert assay["is_active"] is True


def test_an_assay_can_be_sent_back_as_it_was_read_with_one_change(lab, rest):
    at = f"assays/{lab.assay(well_capacity=900).pk}/"
    shown = rest.get(at)
    assert rest.patch(at, shown | {"prevalence": "5%"}) == shown | {"prevalence": 0.05}
    assert rest.patch(at, {"well_capacity": None})["well_capacity"] is None
    assert faults(rest.patch(at, {"name": None}, expects=400)) == [("name", None)]


def test_every_preset_can_be_set_up(rest):
    presets = rest.listed("presets/")
    for preset in presets:
        rest.post("assays/", preset | {"max_pool_size": 8}, expects=201)
    [assay] = rest.listed("assays/?code=respiratory")
    assert [item["name"] for item in assay["analytes"]] == ["Influenza A", "Influenza B", "SARS-CoV-2"]
    assert rest.get("assays/?is_active=true")["count"] == len(presets)
