import json

from tests.api.rest_client import all_records, faults


def test_a_list_for_several_assays_is_answered_in_its_order(lab, rest):
    lab.assay(), lab.assay()
    tubes = [
        {"barcode": "X", "assay": "A2"},
        {"barcode": "Y", "assay": "a1"},
        {"barcode": "Z", "assay": "A2"},
    ]
    shown = rest.post("specimens/", tubes, expects=201)["results"]
    assert [(item["barcode"], item["assay"]) for item in shown] == [("X", "A2"), ("Y", "A1"), ("Z", "A2")]


def test_one_bad_row_registers_nothing_for_any_assay(lab, rest):
    lab.assay()
    lab.register(lab.assay(), 1)
    before = all_records()
    tubes = [{"barcode": "X", "assay": "A1"}, {"barcode": "s0001", "assay": "A2"}]
    assert faults(rest.post("specimens/", tubes, expects=400)) == [("barcode", 2)]
    assert all_records() == before


def test_details_are_kept_nulls_are_left_out_and_a_near_miss_warns(lab, rest):
    lab.assay()
    rest.post("specimens/", {"barcode": "12", "assay": "A1"}, expects=201)
    details = {"position": "a01", "cohort": None, "urgent": True, "collected_at": "2026-07-01T08:00"}
    shown = rest.post("specimens/", {"barcode": "0012", "assay": "A1", **details}, expects=201)
    assert [shown[name] for name in details] == ["A1", "", True, "2026-07-01T08:00:00+02:00"]
    assert "leading zeros" in shown["warnings"][0]


def test_a_finished_barcode_is_used_again_only_when_confirmed(lab, rest):
    lab.finish(lab.batch(4))
    tube = {"barcode": "S0001", "assay": "A1"}
    assert rest.post("specimens/", tube, expects=409)["needs"] == "reuse"
    assert rest.post("specimens/", tube | {"reuse": False}, expects=409)["needs"] == "reuse"
    assert rest.post("specimens/", tube | {"reuse": True}, expects=201)["status"] == "waiting"


def test_in_a_list_each_finished_barcode_takes_its_own_confirmation(lab, rest):
    lab.finish(lab.batch(4))
    first, second = ({"barcode": barcode, "assay": "A1"} for barcode in ("S0001", "S0002"))
    refusal = rest.post("specimens/", [first | {"reuse": True}, second], expects=409)
    assert [error["row"] for error in refusal["errors"]] == [2]
    both = [tube | {"reuse": True} for tube in (first, second)]
    assert rest.post("specimens/", both, expects=201)["count"] == 2


def test_an_empty_time_of_collection_is_none(lab, rest):
    tube = {"barcode": "N1", "assay": lab.assay().code, "collected_at": ""}
    assert rest.post("specimens/", tube, expects=201)["collected_at"] is None


def test_a_flag_left_out_of_a_form_is_asked_for_and_not_taken_as_false(lab, rest):
    lab.finish(lab.batch(4))
    manifest = "barcode,collected\nS0001,03/04/2026\nN1,05/04/2026\n"

    def send(**form):
        return rest.upload("specimens/import/", manifest, assay="A1", **form)

    assert send(expects=400, day_first="")["needs"] == "day_first"
    assert send(expects=409, day_first="true")["needs"] == "reuse"
    imported = send(expects=201, day_first="false", reuse="false")
    assert (imported["count"], imported["unchanged"]) == (1, 1)
    assert imported["rows"][0]["collected_at"].startswith("2026-05-04")


def test_a_preview_shows_the_rows_and_keeps_nothing(lab, rest):
    lab.assay()
    before = all_records()
    shown = rest.upload("specimens/import/", "barcode,ward name\n001,East\n", assay="A1", preview="true")
    assert (shown["preview"], shown["count"], shown["rows"][0]["barcode"]) == (True, 1, "001")
    assert all_records() == before


def test_columns_are_asked_for_once_and_can_be_forgotten(lab, rest):
    lab.assay()

    def send(prefix, **form):
        manifest = f"Alpha,Beta,Gamma\n{prefix}1,K1,x\n{prefix}2,K2,y\n"
        return rest.upload("specimens/import/", manifest, assay="A1", **form)

    refusal = send("T", expects=400)
    assert (refusal["needs"], refusal["choices"]["barcode"]) == ("columns", ["Alpha", "Beta", "Gamma"])
    assert refusal["rows"][0] == ["T1", "K1", "x"]
    send("T", expects=201, columns=json.dumps({"barcode": "Alpha"}))
    send("U", expects=201)
    assert [item["barcode"] for item in rest.listed("specimens/")] == ["T1", "T2", "U1", "U2"]
    [layout] = rest.listed("layouts/")
    rest.send("DELETE", f"layouts/{layout['id']}/", expects=204)
    assert send("V", expects=400)["needs"] == "columns"


def test_a_correction_changes_only_what_it_names_and_is_audited(lab, rest):
    lab.register(lab.assay(), 1, cohort="East", urgent=True)
    at = f"specimens/{lab.specimen('S0001').pk}/"
    assert faults(rest.patch(at, {"barcode": "S9"}, expects=400)) == [("reason", None)]
    shown = rest.patch(at, {"barcode": "S9", "reason": "Mistyped"})
    assert (shown["barcode"], shown["cohort"], shown["urgent"]) == ("S9", "East", True)
    [entry] = rest.listed("audit/?action=specimen corrected&user=supervisor&since=2020-01-01")
    assert (entry["before"], entry["after"], entry["reason"]) == (
        {"barcode": "S0001"},
        {"barcode": "S9"},
        "Mistyped",
    )
    assert rest.listed("audit/?before=2020-01-01") == []


def test_a_barcode_finds_the_audit_entries_that_list_it_among_others(lab, rest):
    assay = lab.assay()
    lab.register(assay, 2)
    lab.register(assay, 2, prefix="T")
    rest.patch(f"specimens/{lab.specimen('S0001').pk}/", {"cohort": "East"})
    listing, own = rest.listed("audit/?subject=s0001")
    assert (listing["after"], own["action"]) == ({"barcodes": ["S0001", "S0002"]}, "specimen corrected")
    assert rest.listed("audit/?subject=S000") == []


def test_only_a_rejected_tube_that_reached_its_pools_is_cleared_by_them(lab, rest):
    batch = lab.batch()
    rest.post(f"specimens/{lab.specimen('S0001').pk}/reject/", {"reason": "Spilt", "pooled": True})
    rest.post(f"specimens/{lab.specimen('S0002').pk}/reject/", {"reason": "Spilt"})
    lab.run(lab.plates(batch)[0])
    assert [lab.outcomes(batch)[barcode] for barcode in ("S0001", "S0002")] == ["negative", "invalid"]
