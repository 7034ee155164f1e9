import re
import uuid

import pytest
from django.test import Client

from labpool.accounts.services import edit_user
from labpool.api.common.views import openapi
from tests.api.rest_client import Rest, all_records, faults

ASSAY = {"code": "N", "name": "New", "max_pool_size": 8}
TUBE = {"barcode": "N1", "assay": "A1"}
WELL = {"position": "A1", "call": "positive"}
RESULTS = "plates/{plate}/results/"
BAD_BODIES = [
    ("assays/", {"code": "N", "name": "New"}, 400, [("max_pool_size", None)]),
    ("assays/", ASSAY | {"code": "a1"}, 400, [("code", None)]),
    ("assays/", ASSAY | {"max_pool_size": 10**30}, 400, [("max_pool_size", None)]),
    ("assays/", ASSAY | {"sensitivity": float("nan")}, 400, [("sensitivity", None)]),
    ("assays/", ASSAY | {"aliquot_volume": 10**400}, 400, [("aliquot_volume", None)]),
    ("assays/", ASSAY | {"analytes": [{"name": "X"}, {"cutoff": 30}]}, 400, [("analytes.cutoff", 2)]),
    ("assays/", ASSAY | {"analytes": [{"ct_cutoff": "inf"}]}, 400, [("analytes.ct_cutoff", 1)]),
    ("assays/", ASSAY | {"robot_settings": {"\0": "x"}}, 400, [("robot_settings", None)]),
    ("assays/", ASSAY | {"positive_control_wells": ["Z9"]}, 400, [("positive_control_wells", None)]),
    ("specimens/", TUBE | {"barcode": ""}, 400, [("barcode", None)]),
    ("specimens/", TUBE | {"barcode": 1.67683e15}, 400, [("barcode", None)]),
    ("specimens/", TUBE | {"barcode": "a\0b", "rack": "\ud800"}, 400, [("barcode", None), ("rack", None)]),
    ("specimens/", [TUBE, {"assay": "A1"}, 7], 400, [("barcode", 2), ("", 3)]),
    ("specimens/", TUBE | {"collected_at": "0001-01-01"}, 400, [("collected_at", None)]),
    ("specimens/", [TUBE, TUBE], 400, [("barcode", 2)]),
    ("specimens/", [TUBE, TUBE | {"assay": "nope"}], 400, [("assay", 2)]),
    ("specimens/", [], 400, [("", None)]),
    ("specimens/", b"null", 400, [("", None)]),
    ("specimens/", b'{"barcode": ', 400, [("", None)]),
    ("specimens/", b"\xff\xfe\xfd", 400, [("", None)]),
    ("specimens/", b"[" * 100_000, 400, [("", None)]),
    ("specimens/", b"[" * 500 + b"]" * 500, 400, [("", None)]),
    ("specimens/", b"9" * 5000, 400, [("", None)]),
    ("specimens/import/", {"assay": "A1"}, 400, [("file", None)]),
    ("batches/", {"assay": "A1"}, 409, [("assay", None)]),
    ("batches/", {"assay": "A1", "method": "\ud800"}, 400, [("method", None)]),
    ("batches/", {"assay": "A1", "prevalence": 5}, 400, [("prevalence", None)]),
    ("batches/", {"assay": "A1", "barcodes": ["S0001"]}, 400, [("barcodes", 1)]),
    ("batches/{batch}/cancel/", None, 400, [("reason", None)]),
    (f"batches/{10**30}/retest/", None, 404, [("", None)]),
    ("plates/nope/results/", {"wells": [WELL]}, 404, [("", None)]),
    (RESULTS, {"wells": [WELL, WELL | {"position": "Z99"}]}, 400, [("wells", 2)]),
    (RESULTS, {"wells": [WELL, WELL | {"call": "maybe"}]}, 400, [("wells.call", 2)]),
    (RESULTS, {"wells": [WELL], "newrun": True}, 400, [("newrun", None)]),
    (RESULTS + "?preview=true", {"wells": [WELL]}, 400, [("preview", None)]),
    (RESULTS, {"wells": [], "new_run": True}, 400, [("wells", None)]),
]


def test_each_bad_body_is_refused_by_field_and_row_and_changes_nothing(lab, rest, subtests):
    batch = lab.batch()
    names = {"batch": batch.pk, "plate": lab.plates(batch)[0]}
    before = all_records()
    for route, body, status, expected in BAD_BODIES:
        with subtests.test(route=route, body=ascii(body)[:80]):
            refusal = rest.post(route.format(**names), body, expects=status)
            assert faults(refusal) == expected
            assert refusal["errors"][0]["message"] in refusal["detail"]
    assert all_records() == before


@pytest.mark.parametrize("content", [b"", b"%PDF-1.4 not a table"])
def test_a_wrong_file_leaves_no_upload_on_record(lab, rest, content):
    [plate] = lab.plates(lab.batch())
    before = all_records()
    assert faults(rest.upload(f"plates/{plate}/results/", content, expects=400)) == [("file", None)]
    assert faults(rest.upload("specimens/import/", content, assay="A1", expects=400)) == [("file", None)]
    assert all_records() == before


def test_a_route_answers_the_same_without_its_last_slash(lab, rest):
    lab.assay()
    assert rest.post("specimens", TUBE, expects=201)["barcode"] == "N1"
    assert rest.get("specimens?barcode=N1")["count"] == 1
    Rest("0" * 64).post("specimens", TUBE, expects=401)
    rest.get("nothing", expects=404)


def test_the_redirect_to_https_keeps_the_method(lab, settings):
    settings.SECURE_SSL_REDIRECT = True
    answer = Rest(lab.token()).client.post("/api/v1/specimens/")
    assert (answer.status_code, answer["Location"]) == (308, "https://testserver/api/v1/specimens/")


def test_a_bad_query_is_refused_by_name(rest):
    assert rest.get("plan/", expects=400)["detail"] == "prevalence: This field is required."
    assert faults(rest.get("plan/?prevalence=nan&specimens=0", expects=400)) == [
        ("prevalence", None),
        ("specimens", None),
    ]
    assert faults(rest.get("audit/?since=0001-01-01", expects=400)) == [("since", None)]
    assert faults(rest.get("releases/?after=soon", expects=400)) == [("after", None)]
    assert faults(rest.get(f"specimens/?batch={10**30}", expects=400)) == [("batch", None)]


def test_json_sent_as_a_form_is_refused_and_not_taken_for_an_empty_body(lab, rest):
    address = f"/api/v1/batches/{lab.batch().pk}/release/"
    assert rest.client.post(address, '{"seen": "0"}', "application/x-www-form-urlencoded").status_code == 400


def _operations():
    for path, methods in openapi()["paths"].items():
        route = re.sub(
            r"{\w+}", str(uuid.uuid4()) if "/jobs/" in path else "1", path.removeprefix("/api/v1/")
        )
        yield from ((method.upper(), route) for method in methods)


def test_no_route_answers_a_stranger(db):
    stranger = Rest("0" * 64)
    for method, route in [*_operations(), ("GET", "schema/")]:
        stranger.send(method, route, expects=401)
        assert Client().generic(method, f"/api/v1/{route}").status_code == 401


def test_a_viewer_is_refused_every_write_before_its_body_is_looked_at(lab):
    viewer = Rest(lab.token(lab.viewer))
    writes = [(method, route) for method, route in _operations() if method != "GET"]
    assert len(writes) > 15
    for method, route in writes:
        assert "yours is viewer" in viewer.send(method, route, b"{", expects=403)["detail"]
    assert viewer.get("me/")["role"] == "viewer"


def test_a_technician_is_refused_a_supervisors_work(lab):
    technician = Rest(lab.token(lab.technician))
    for method, route in [
        ("POST", "assays/"),
        ("PATCH", "assays/1/"),
        ("POST", "batches/1/release/"),
        ("PATCH", "lab/"),
    ]:
        assert "supervisor role" in technician.send(method, route, b"{", expects=403)["detail"]


@pytest.mark.parametrize("token", ["\xff\xfe", "a\0b", "two words"])
def test_a_damaged_token_is_refused(db, token):
    Rest(token).get("me/", expects=401)


def test_a_closed_accounts_token_stops_working(lab, rest):
    edit_user(user=lab.admin, account=lab.supervisor, role="supervisor", is_active=False, full_name="")
    rest.get("me/", expects=401)
