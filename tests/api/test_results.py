import json

import pytest

from tests.api.rest_client import Rest, all_records, faults

EXPORT = "Well,Target,Ct\nA1,FAM,21.5\nB1,FAM,Undetermined\nG12,FAM,25\nH12,FAM,Undetermined\n"
WITH_CONTROL = EXPORT + "A1,VIC,30\nB1,VIC,30\nG12,VIC,30\nH12,VIC,Undetermined\n"


@pytest.fixture
def at(lab):
    """A plate with S0001 in A1 and S0002 in B1."""
    [plate] = lab.plates(lab.batch(2, method="individual"))
    return f"plates/{plate}/"


def calls(**by_position):
    return {"wells": [{"position": position, "call": call} for position, call in by_position.items()]}


def test_a_files_ct_values_and_the_file_itself_are_kept(rest, at):
    rest.upload(at + "results/", EXPORT)
    [run] = rest.listed(at + "runs/")
    assert [(call["call"], call["ct"]) for call in run["calls"][:2]] == [
        ("positive", 21.5),
        ("negative", None),
    ]
    [file], [upload] = run["files"], rest.listed("uploads/")
    assert (file["upload"], file["readings"][0]["target"]) == (upload["id"], "FAM")
    assert rest.download(f"uploads/{upload['id']}/file/").content == EXPORT.encode()


def test_a_file_that_is_stored_already_is_imported_by_its_id(lab, rest, at):
    upload = lab.upload(EXPORT)
    assert faults(rest.post(at + "results/", {"upload": upload.pk + 1}, expects=400)) == [("upload", None)]
    assert rest.post(at + "results/", {"upload": upload.pk})["added"] == 4
    assert [file["upload"] for file in rest.listed(at + "runs/")[0]["files"]] == [upload.pk]


def test_a_form_can_start_a_new_run_and_calls_can_go_to_an_earlier_one(rest, at):
    assert rest.post(at + "results/", calls(G12="negative", H12="negative"))["status"] == "failed"
    repeat = rest.upload(at + "results/", EXPORT, new_run="true")
    assert (repeat["run"], repeat["status"]) == (2, "passed")
    assert rest.post(at + "results/", calls(A1="invalid") | {"run": 1})["run"] == 1


def test_the_same_calls_again_and_previews_change_nothing(rest, at):
    before = all_records()
    shown = rest.upload(at + "results/", EXPORT, preview="true")
    assert [(item["barcode"], item["after"]) for item in shown["changes"]] == [
        ("S0001", "positive"),
        ("S0002", "negative"),
    ]
    assert rest.post(at + "results/", calls(A1="positive") | {"preview": True})["added"] == 1
    assert all_records() == before

    rest.post(at + "results/", calls(A1="positive"))
    before = all_records()
    assert rest.post(at + "results/", calls(A1="positive"))["added"] == 0
    assert all_records() == before


@pytest.mark.parametrize("by_hand", [True, False])
def test_a_voided_wells_result_is_left_out_and_the_rest_count(lab, rest, at, by_hand):
    rest.post(f"specimens/{lab.specimen('S0002').pk}/reject/", {"reason": "Spilt"})
    assert "B1" in rest.post(at + "results/", calls(B1="negative"), expects=400)["detail"]
    plate = calls(A1="positive", B1="negative", G12="positive", H12="negative")
    entered = rest.post(at + "results/", plate) if by_hand else rest.upload(at + "results/", EXPORT)
    [warning] = entered["warnings"]  # a file has every well, so there only a signal is worth one
    assert warning.startswith(
        "Voided, so left out whatever they show: B1." if by_hand else "Nothing in the file"
    )
    assert lab.outcomes(lab.specimen("S0001").batch) == {"S0001": "positive", "S0002": "invalid"}


def test_a_changed_call_is_refused_with_the_difference_and_whom_it_affects(lab, rest, at):
    rest.upload(at + "results/", EXPORT)
    lab.release(lab.specimen("S0002").batch)
    before = all_records()

    refusal = rest.post(at + "results/", calls(B1="positive"), expects=409)

    changed = {"analyte": "Assay A1", "before": "negative", "after": "positive"}
    assert refusal["needs"] == "reason"
    assert refusal["corrections"] == [{"position": "B1", "label": "S0002", **changed}]
    assert refusal["changes"] == [
        {"specimen": lab.specimen("S0002").pk, "barcode": "S0002", "withdrawn": True, **changed}
    ]
    correction = calls(B1="positive") | {"reason": "Misread"}
    Rest(lab.token(lab.technician)).post(at + "results/", correction, expects=403)
    assert all_records()["WellCall"] == before["WellCall"]

    rest.post(at + "results/", correction)
    [run] = rest.listed(at + "runs/")
    history = [(call["call"], call["superseded"]) for call in run["calls"] if call["position"] == "B1"]
    assert history == [("negative", True), ("positive", False)]


def test_an_entry_for_a_plate_that_changed_since_it_was_read_is_refused(rest, at):
    version = rest.get(at)["version"]
    rest.post(at + "results/", calls(A1="positive") | {"version": version})
    assert (
        rest.post(at + "results/", calls(B1="negative") | {"version": version}, expects=409)["needs"]
        == "version"
    )


def test_unknown_targets_are_asked_for_with_their_choices_and_remembered(lab, rest, at):
    before = all_records()
    refusal = rest.upload(at + "results/", WITH_CONTROL, expects=400)
    assert refusal["needs"] == "targets"
    assert refusal["choices"] == {name: ["Assay A1", "internal_control", "ignore"] for name in ("FAM", "VIC")}
    assert all_records() == before

    answers = json.dumps({"FAM": "Assay A1", "VIC": "internal_control"})
    assert rest.upload(at + "results/", WITH_CONTROL, targets=answers)["status"] == "passed"
    targets = f"assays/{lab.specimen('S0001').assay_id}/targets/"
    fam, vic = rest.listed(targets)
    assert (fam["kind"], vic["kind"]) == ("target", "internal_control")
    rest.send("DELETE", f"{targets}{vic['id']}/", expects=204)
    assert rest.listed(targets) == [fam]


def test_an_unknown_table_is_read_with_the_columns_given(rest, at):
    table = "Spot,Foo,Bar\nA1,21.5,1\nB1,45,2\nG12,25,3\nH12,45,4\n"
    refusal = rest.upload(at + "results/", table, expects=400)
    assert (refusal["needs"], refusal["choices"]["result"]) == ("columns", ["Spot", "Foo", "Bar"])
    entered = rest.upload(at + "results/", table, columns=json.dumps({"well": "Spot", "result": "Foo"}))
    assert [call["call"] for call in entered["calls"]] == ["positive", "negative", "positive", "negative"]
