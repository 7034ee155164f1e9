from django.utils import timezone

from labpool import clock
from tests.api.rest_client import Rest, faults
from tests.formats.messages.messages import cobas_said, order
from tests.formats.messages.validators import valid_fhir
from tests.web.pages import text_of


def test_nothing_shows_or_is_taken_until_an_admin_sets_it_up(lab):
    lab.assay()
    assert not any(
        word in text_of(lab.client().get(page))
        for word in ("Order", "LOINC")
        for page in ("/", "/assays/new/")
    )
    Rest(lab.token()).upload("messages/", order(), expects=409)
    assert Rest(lab.token(lab.admin)).patch("exchange/", {"keep_days": 7})["on"]
    assert "LOINC" in text_of(lab.client().get("/assays/new/"))


def test_a_program_works_the_whole_exchange(lab, tmp_path):
    admin, viewer = Rest(lab.token(lab.admin)), Rest(lab.token(lab.viewer))
    assay = {"code": "V", "name": "Virus", "max_pool_size": 8}
    admin.post("assays/", assay | {"analytes": [{"loinc": "94500-7"}]}, expects=400)
    assert admin.post("assays/", assay | {"analytes": [{"loinc": "94500-6"}]}, expects=201)["analytes"][0][
        "loinc"
    ]
    for wrong in ({"tests": {"COV": "NONE"}}, {"barcode_field": "PID-3"}):
        assert faults(admin.post("senders/", {"application": "WARD"} | wrong, expects=400)) == [
            (*wrong, None)
        ]
    assert admin.post("senders/", {"application": "WARD", "tests": {"COV": "v"}}, expects=201)["tests"] == {
        "COV": "V"
    }
    hook = {"name": "LIS", "kind": "webhook", "address": "http://127.0.0.1:9/", "format": "fhir"}
    made = admin.post("destinations/", hook, expects=201)
    assert made["secret"].startswith("whsec_")
    assert not {"secret", "address"} & viewer.get(f"destinations/{made['id']}/").keys()
    assert made["secret"] not in str(viewer.listed("audit/"))

    sent = admin.upload("messages/", order("T1") + order("T2", "HIV"))["messages"]
    assert [message["state"] for message in sent] == ["accepted", "refused"]
    assert [row["state"] for row in viewer.listed("orders/?barcode=t1")] == ["expected"]
    specimen = admin.post("specimens/", {"barcode": "T1", "assay": "V"}, expects=201)["id"]
    assert [(row["state"], row["specimen"]) for row in viewer.listed("orders/")] == [("received", specimen)]
    batch = admin.post("batches/", {"assay": "V", "method": "individual"}, expects=201)

    admin.upload("messages/", cobas_said("T1", "Detected", f"{timezone.localtime(clock.now()):%Y%m%d%H%M}"))
    [result] = viewer.listed("analyser-results/")
    meaning = {
        "analyser": result["analyser"],
        "test": result["test"],
        "assay": "V",
        "analytes": {"HIV": "Virus"},
    }
    admin.post("analyser-tests/", meaning, expects=201)
    assert viewer.listed("analyser-results/")[0]["calls"] == {"Virus": "positive"}
    admin.post("analyser-results/confirm/", {"results": [result["id"]], "controls_passed": True})

    viewer.get(f"specimens/{specimen}/result.fhir.json", expects=409)
    admin.post(f"batches/{batch['id']}/release/")
    bundle = valid_fhir(viewer.download(f"specimens/{specimen}/result.fhir.json").content)
    assert bundle["Observation"][0]["code"]["coding"] == [{"system": "http://loinc.org", "code": "94500-6"}]
    assert [row["barcode"] for row in viewer.listed("deliveries/?state=waiting")] == ["T1"]
    admin.send("DELETE", f"destinations/{made['id']}/", expects=204)
    assert [row["state"] for row in viewer.listed("deliveries/")] == ["abandoned"]
