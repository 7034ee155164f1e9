import pytest

from labpool.lab.models import Batch, Job
from labpool.lab.services.background import jobs
from tests.api.rest_client import faults, suspects


def test_the_proposal_is_what_a_batch_then_takes(lab, rest):
    assay = lab.assay(prevalence=0.01112)
    lab.register(assay, 96)
    lab.register(assay, 1, prefix="U", urgent=True)

    proposal = rest.get("batches/proposal/?assay=A1")
    batch = rest.post("batches/", {"assay": "A1"}, expects=201)

    assert (proposal["specimens"], proposal["urgent"], proposal["paper_pool_size"]) == (96, 1, 23)
    tests = {option["method"]: option["expected_tests"] for option in proposal["options"]}
    assert (tests["individual"], tests["double"]) == (96, pytest.approx(16.35, abs=0.01))
    assert proposal["recommended"] == batch["method"] == "double"
    assert batch["expected_tests"] == pytest.approx(tests["double"] + 1)
    assert rest.get("batches/proposal/?assay=A1")["options"] == []


def test_a_key_sent_twice_makes_one_batch(lab, rest):
    lab.register(lab.assay(), 20)
    first, again, other = (
        rest.post("batches/", {"assay": "A1", "limit": 5}, headers={"Idempotency-Key": key}, expects=201)[
            "id"
        ]
        for key in ("monday", "monday", "tuesday")
    )
    assert first == again != other
    assert Batch.objects.count() == 2


def test_batches_share_a_plate_and_a_retest_plate(lab, rest):
    first = lab.batch()
    lab.register(first.assay, 16, prefix="T")
    [room] = rest.get("batches/proposal/?assay=A1")["plates_with_room"]
    body = {"assay": "A1", "method": "double", "prevalence": "10%", "plate": room["barcode"]}
    second = rest.post("batches/", body, expects=201)
    [plate] = lab.plates(first)
    assert second["plates"] == [plate.barcode]
    lab.run(plate, ["S0001", "T0002"])

    assert faults(rest.post("batches/retest/", {"batches": [first.pk, 10**9]}, expects=400)) == [
        ("batches", 2)
    ]
    [shared] = rest.post("batches/retest/", {"batches": [first.pk, second["id"]]})["plates"]

    rows = [row for pk in (first.pk, second["id"]) for row in rest.get(f"batches/{pk}/worksheet.json")]
    due = suspects(rows, {row["pool"] for row in rows if row["barcode"] in ("S0001", "T0002")})
    wells = rest.get(f"plates/{shared}/")["wells"]
    assert {well["label"] for well in wells if well["kind"] == "specimen"} == due
    assert [item["barcode"] for item in rest.listed("plates/?awaiting=true")] == [shared]
    assert rest.get(f"plates/?batch={first.pk}")["count"] == 2


def test_a_voided_pool_is_made_again_in_a_new_well(lab, rest):
    batch = lab.batch()
    pool = rest.listed(f"batches/{batch.pk}/pools/")[0]
    worksheet = rest.get(f"batches/{batch.pk}/worksheet.json")
    assert set(pool["barcodes"]) == {row["barcode"] for row in worksheet if row["pool"] == pool["label"]}
    [well] = pool["wells"]

    rest.post(f"plates/{well['plate']}/void/", {"reason": "Spilt", "positions": [well["position"]]})
    [again] = rest.post(f"batches/{batch.pk}/repeat/", {"pools": [pool["label"]]})["plates"]

    voided = [item["label"] for item in rest.get(f"plates/{well['plate']}/")["wells"] if item["voided_at"]]
    assert voided == [pool["label"]]
    assert rest.get(f"plates/{again}/")["wells"][0]["label"] == pool["label"]


def test_cancelling_frees_the_specimens(lab, rest):
    batch = lab.batch()
    assert rest.post(f"batches/{batch.pk}/cancel/", {"reason": "Wrong rack"})["step"] == "cancelled"
    assert rest.get("specimens/?status=waiting")["count"] == 16
    rest.get(f"batches/{batch.pk}/worksheet.csv", expects=409)


def test_a_release_is_refused_if_results_came_after_the_review(lab, rest):
    batch = lab.batch()
    at = f"batches/{batch.pk}/"
    reviewed = rest.get(at)["state"]
    lab.run(lab.plates(batch)[0])
    rest.post(at + "release/", {"seen": reviewed}, expects=409)
    assert rest.post(at + "release/", {"seen": rest.get(at)["state"]})["released"] == 16


def test_a_note_signs_off_discordant_pools(lab, rest):
    batch = lab.batch()
    lab.run(lab.plates(batch)[0], ["S0001"])
    while laid := lab.lay_out(batch):
        lab.run(laid[0])
    at = f"batches/{batch.pk}/"
    discordant = [item["pool"] for item in rest.get(at)["attention"] if item["state"] == "discordant"]
    assert len(discordant) == 2
    assert rest.post(at + "release/")["waiting"] > 0
    released = rest.post(at + "release/", {"note": "Carry-over"})
    assert (released["signed_off"], released["waiting"]) == (discordant, 0)


def test_only_large_work_answers_with_a_job(lab, rest, monkeypatch, django_capture_on_commit_callbacks):
    monkeypatch.setattr(jobs, "should_queue", lambda size: size > 10)
    lab.assay()
    manifest = "barcode\n" + "\n".join(f"S{n}" for n in range(20))

    def finished(send):
        with django_capture_on_commit_callbacks(execute=True):
            url = send()["url"]
        return url == f"/api/v1/jobs/{Job.objects.latest('queued_at').pk}/"

    assert rest.upload("specimens/import/", manifest, assay="A1", preview="true")["count"] == 20
    assert finished(lambda: rest.upload("specimens/import/", manifest, assay="A1", expects=202))
    rest.post("batches/", {"assay": "A1", "limit": 5}, expects=201)
    assert finished(lambda: rest.post("batches/", {"assay": "A1", "prevalence": "2%"}, expects=202))
    large = Batch.objects.get(specimen_count=15, prevalence=0.02)
    assert finished(lambda: rest.get(f"batches/{large.pk}/worksheet.pdf", expects=202))
    assert len(rest.table(f"batches/{large.pk}/results.csv")) == 15
