import pytest

from tests.api.rest_client import Rest, faults

SUBJECT = {
    "identifier": "P1",
    "family_name": "Okafor",
    "given_name": "Adaeze",
    "birth_date": "1961-03-25",
    "sex": "female",
}


@pytest.fixture
def rest(lab):
    lab.assay(code="COV")
    lab.assay(code="FLU")
    return Rest(lab.token(lab.admin))


def test_a_tube_is_registered_for_two_assays_with_its_subject_and_closed_for_both(rest):
    tube = {
        "barcode": "t",
        "subject": SUBJECT | {"sex": "F"},
        "submitter": "Harbour",
        "specimen_type": "Saliva",
    }
    body = [tube | {"assay": "FLU", "rack": "R/1", "position": "2"}, {"barcode": "t", "assay": "COV"}]
    flu, cov = rest.post("specimens/", body, expects=201)["results"]
    assert (cov["subject"], cov["submitter"], cov["specimen_type"]) == (SUBJECT, "Harbour", "Saliva")
    [slot] = rest.get("racks/r/1/")["slots"]
    assert slot == {
        "position": "B1",
        "barcode": "t",
        "placed_at": slot["placed_at"],
        "specimens": [flu["id"], cov["id"]],
    }
    for query in (
        f"tube={flu['tube']}",
        "subject=p1",
        "submitter=HARBOUR",
        "specimen_type=saliva",
        "rack=r/1",
    ):
        assert rest.get(f"specimens/?{query}")["count"] == 2
    assert rest.get("specimens/?subject=P2")["count"] == 0
    assert [(rack["name"], rack["tubes"]) for rack in rest.listed("racks/")] == [("R/1", 1)]
    rest.post(f"specimens/{flu['id']}/reject/", {"reason": "Spilt"})
    assert rest.get(f"specimens/{cov['id']}/")["status"] == "rejected"
    assert rest.post("racks/R/1/empty/")["slots"] == []
    rest.get("racks/R2/", expects=404)


def test_another_subject_is_refused_and_another_reference_warns(rest):
    rest.post(
        "specimens/", {"barcode": "t", "assay": "COV", "reference": "1", "subject": SUBJECT}, expects=201
    )
    again = {"barcode": "t", "assay": "FLU"}
    assert faults(rest.post("specimens/", again | {"subject": {"identifier": "P2"}}, expects=400)) == [
        ("subject", None)
    ]
    assert faults(rest.post("specimens/", again | {"subject": {"name": "x"}}, expects=400)) == [
        ("subject.name", None)
    ]
    apart = rest.post("specimens/", again | {"reference": "2"}, expects=201)
    assert (apart["subject"], len(apart["warnings"])) == (None, 1)


def test_a_patch_keeps_the_details_that_it_leaves_out_unless_it_names_somebody_else(rest):
    made = rest.post("specimens/", {"barcode": "t", "assay": "COV", "subject": SUBJECT}, expects=201)
    route = f"specimens/{made['id']}/"
    assert rest.patch(route, {"subject": {"given_name": "Ada"}})["subject"] == SUBJECT | {"given_name": "Ada"}
    assert rest.patch(route, {"subject": {"identifier": "P2"}})["subject"]["family_name"] == ""
    assert rest.patch(route, {"subject": None})["subject"] is None
    [subject] = rest.listed("subjects/?identifier=p1")
    erased = rest.post(f"subjects/{subject['id']}/erase/")
    assert (subject["id"], erased["family_name"], erased["birth_date"]) == (made["subject_id"], "", None)


def test_a_batch_takes_the_specimen_type_that_is_named(rest):
    tubes = [
        {"barcode": name, "assay": "COV", "specimen_type": name[:-1]}
        for name in ("Milk1", "Serum1", "Serum2")
    ]
    rest.post("specimens/", tubes, expects=201)
    assert rest.get("batches/proposal/?assay=COV")["specimens"] == 1
    batch = rest.post("batches/", {"assay": "COV", "specimen_type": "serum"}, expects=201)
    assert [item["barcode"] for item in rest.listed(f"specimens/?batch={batch['id']}")] == [
        "Serum1",
        "Serum2",
    ]


def test_many_specimens_are_changed_and_a_manifest_is_undone(rest):
    manifest = rest.upload("specimens/import/", "barcode\na\nb\nc\n", assay="COV", expects=201)["manifest"]
    a, b, c = (item["id"] for item in rest.listed(f"specimens/?manifest={manifest}"))
    assert rest.post(f"manifests/{manifest}/undo/", {"move_to": "FLU"}) == {"count": 3}
    for change in ({"urgent": True}, {"cohort": "x"}, {"assay": "COV"}):
        assert rest.post("specimens/change/", {"specimens": [a, b], **change}) == {"count": 2}
    rest.post("specimens/change/", {"specimens": [a], "urgent": True, "cohort": "x"}, expects=400)
    assert rest.post(f"specimens/{a}/assays/", {"assay": "FLU"}, expects=201)["cohort"] == "x"
    assert rest.post("specimens/reject/", {"specimens": [a, c], "reason": "Leaked"}) == {"count": 3}
    [left] = rest.listed("specimens/?status=waiting")
    assert (left["id"], left["assay"], left["urgent"]) == (b, "COV", True)
    assert rest.download(f"labels/?specimens={a}-{c}&stock=51x25").content.count(b"^XA") == 3
    rest.upload("specimens/import/", "barcode\nd\n", assay="COV", also=["FLU"], expects=201)
    assert rest.get("specimens/?barcode=d")["count"] == 2
