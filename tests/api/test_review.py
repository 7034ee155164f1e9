"""Holds, the review and discarding, as a program sees them."""

from tests.api.rest_client import Rest, all_records
from tests.lab.bench import export, grid, singles


def test_an_override_is_held_and_shown_until_a_note_accepts_it(lab, rest):
    batch, plate = singles(lab, 2)
    technician, at = Rest(lab.token(lab.technician)), f"batches/{batch.pk}/"
    entered = technician.upload(
        f"plates/{plate}/results/", export({"A1": 24, "B1": None}, controls=(21.5, 33))
    )
    assert "Nothing in the file identifies the plate" in entered["warnings"][0]
    technician.post(
        f"plates/{plate}/results/", {"wells": [{"position": "H12", "call": "negative"}], "reason": "ok"}
    )

    review = rest.get(at + "review/")
    assert [(hold["kind"], hold["barcodes"]) for hold in review["holds"]] == [
        ("overridden", ["S0001", "S0002"])
    ]
    assert [finding["kind"] for finding in review["findings"]] == ["override", "unidentified_file", "by_hand"]
    [run] = review["runs"]
    assert [(item["position"], item["targets"], item["overridden"]) for item in run["controls"]] == [
        ("G12", {"N1": 21.5}, False),
        ("H12", {"N1": 33}, True),
    ]
    assert [(item["barcode"], item["alone"][0]["ct"]) for item in review["positives"]] == [("S0001", 24)]
    assert rest.get(f"specimens/{lab.specimen('S0002').pk}/")["outcomes"][0]["hold"] == "overridden"
    assert (rest.get(at)["counts"]["held"], rest.post(at + "release/")["waiting"]) == (2, 2)
    assert rest.post(at + "release/", {"note": "A flat curve", "seen": review["state"]})["released"] == 2


def test_a_supervisors_hold_is_placed_and_lifted(lab, rest):
    batch, plate = singles(lab, 2)
    lab.run(plate)
    at, release = f"specimens/{lab.specimen('S0001').pk}/hold/", f"batches/{batch.pk}/release/"
    rest.post(at, {}, expects=400)
    assert rest.post(at, {"reason": "Two labels"})["outcomes"][0]["hold"] == "supervisor"
    assert rest.post(release)["waiting"] == 1
    assert rest.send("DELETE", at, {"reason": "Resolved"})["outcomes"][0]["hold"] is None
    rest.send("DELETE", at, expects=409)
    assert rest.post(release)["waiting"] == 0


def test_tubes_are_vouched_for_one_by_one(lab, rest):
    batch, plate = grid(lab)
    at = f"batches/{batch.pk}/"
    for number in range(1, 8):
        rest.post(f"plates/{plate}/scans/", {"barcode": f"S000{number}"})
    lab.run(plate)
    rest.post(at + "pipetted/", {"barcode": "S0008"}, expects=400)
    assert rest.post(at + "pipetted/", {"barcodes": ["S0008"]})["counts"]["unscanned"] == 1
    assert rest.post(at + "left-out/")["counts"]["retest"] == 1
    assert lab.having(batch, "retest") == {"S0009"}


def test_a_run_is_discarded_after_a_preview_and_a_resent_run_is_one_run(lab, rest):
    _, plate = singles(lab, 2)
    at, key = f"plates/{plate}/", {"Idempotency-Key": "run-1"}
    for _ in ("sent", "sent again"):
        body = {"wells": rest.true_wells(plate), "new_run": True}
        assert rest.post(at + "results/", body, headers=key)["run"] == 1
    before = all_records()
    for route in ("runs/1/discard/", "void/"):
        assert len(rest.post(at + route, {"reason": "Wrong plate", "preview": True})["changes"]) == 2
    assert all_records() == before
    rest.post(at + "runs/2/discard/", {"reason": "Wrong plate"}, expects=404)
    rest.post(at + "runs/1/discard/", {"reason": "Wrong plate"})
    assert [(run["status"], len(run["calls"])) for run in rest.listed(at + "runs/")] == [("discarded", 4)]
    assert rest.post(at + "results/", {"wells": rest.true_wells(plate)})["run"] == 2
