import pytest
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from drf_spectacular.generators import SchemaGenerator

from labpool.api.bench import urls as bench
from labpool.formats.records import SpecimenRow
from labpool.lab.services.batching import batches
from labpool.lab.services.intake import registration
from tests.bench.bench_driver import recorded, scan, spanning, wells_for, worksheet


def step(client, plate, barcode, **fields):
    data = {"action": "scan", "barcode": barcode, "plate_scanned": "true"} | fields
    return client.post(f"/bench/{plate}/step/", data).json()


def rest(lab, user=None):
    return Client(headers={"Authorization": f"Token {lab.token(user)}"})


def test_the_bench_lists_plates_and_only_a_scan_there_checks_the_plate(lab):
    client = lab.client(lab.technician)
    assert "No plates to fill" in client.get("/bench/").text
    [plate] = lab.plates(lab.batch())
    assert f'href="/bench/{plate}/"' in client.get("/bench/").text
    assert client.post("/bench/", {"barcode": f"]C1{plate}"}, follow=True).context["start"]["scanned"]
    assert not client.get(f"/bench/{plate}/").context["start"]["scanned"]
    assert "S0001 is a tube" in client.post("/bench/", {"barcode": "S0001"}).text
    lab.run(plate)
    assert "has been run" in client.post("/bench/", {"barcode": plate.barcode}).text


def test_a_viewer_is_kept_from_the_bench(lab):
    [plate] = lab.plates(lab.batch())
    client = lab.client(lab.viewer)
    for address in ("/bench/", f"/bench/{plate}/step/", f"/bench/{plate}/finish/"):
        assert client.post(address, {"barcode": "S0001"}).status_code == 403
    assert rest(lab, lab.viewer).post(f"/api/v1/plates/{plate}/scans/").status_code == 403


def test_a_barcode_stays_text_in_the_guide(lab):
    assay, barcode = lab.assay(), "<img src=x>"
    registration.register(user=lab.technician, assay=assay, rows=[SpecimenRow(barcode)])
    [plate] = lab.plates(batches.make_batch(user=lab.technician, assay=assay))
    client = lab.client()
    pages = [client.get(f"/bench/{plate}/{end}").text for end in ("", "finish/")]
    for html in [*pages, step(client, plate, barcode)["state"]["recent"]]:
        assert "&lt;img src=x&gt;" in html
        assert barcode not in html


def test_the_ending_lists_what_is_missing_here_and_on_the_other_plate(lab):
    _, first, second = spanning(lab)
    for n in range(2, 17):
        scan(lab, first, f"S{n:04d}")
    ending = lab.client().post(f"/bench/{first}/finish/", follow=True)
    assert [tube.specimen.barcode for tube in ending.context["missing"]] == ["S0001"]
    for words in (
        f"1 tube still missing from {first}",
        "16 tubes still to go",
        f"Fill {second}",
        "Positive control",
    ):
        assert words in ending.text


def test_a_scan_takes_as_many_queries_in_a_batch_of_1000_as_in_one_of_16(lab):
    client, counts = lab.client(), []
    for count in (16, 1000):
        plate = lab.plates(lab.batch(count, prevalence=0.01))[0]
        step(client, plate, "S0001")
        with CaptureQueriesContext(connection) as queries:
            assert step(client, plate, "S0002")["answer"]["result"] == "recorded"
        counts.append(len(queries))
    assert counts[0] == counts[1] <= 25


def test_rest_guides_a_plate(lab):
    batch = lab.batch(16)
    [plate], client = lab.plates(batch), rest(lab, lab.technician)
    base = f"/api/v1/plates/{plate}/"

    def post(route, **body):
        return client.post(base + route, body, content_type="application/json")

    assert client.get("/api/v1/bench/").json()["results"] == [{"barcode": plate.barcode, "assay": "A1"}]
    answer = post("scans/", barcode="S0001", key="k1").json()
    assert [well["position"] for well in answer["tube"]["wells"]] == wells_for(batch, "S0001")
    assert (answer["guide"]["done"], answer["guide"]["next"]["barcode"]) == (1, "S0002")
    wrong = post("scans/", barcode="X1")
    assert (wrong.status_code, wrong.json()["fault"]) == (409, "unknown")
    assert (
        post("scans/", barcode=1).status_code == post("scans/", barcode="S0002", key="\0").status_code == 400
    )
    rows = client.get(base + "transfers/").json()["results"]
    assert [(row["barcode"], plate.barcode, row["well"]) for row in rows] == worksheet(batch)
    assert [row["made_by"] for row in rows] == ["technician"] * 2 + [None] * 30
    assert len(post("scans/finish/").json()["missing"]) == 15
    assert post("scans/undo/", barcode="S0001").json()["barcode"] == "S0001"
    assert recorded() == []
    assert len(client.get(base + "guide/").json()["missing"]) == 16
    assert client.get("/api/v1/plates/PL0/guide/").status_code == 404


@pytest.mark.filterwarnings("error")
def test_every_route_is_in_the_schema(capsys):
    schema = SchemaGenerator(patterns=bench.urlpatterns).get_schema(public=True)
    assert len(schema["paths"]) == len(bench.urlpatterns)
    assert "fault" in schema["components"]["schemas"]["WrongScan"]["properties"]
    assert capsys.readouterr().err == ""
