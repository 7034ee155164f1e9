import io

import pytest
import zplkit
from PIL import Image

from labpool.formats.records import SpecimenRow
from labpool.lab.services.batching import batches
from labpool.lab.services.intake import registration
from labpool.lab.services.reporting import labels
from tests.formats.writers.reading import picture, scanned, text_of

PAGE, REST = "/labels/", "/api/v1/labels/"


def decoded(response):
    assert response.status_code == 200
    if response["Content-Type"] == "application/pdf":
        return sorted(scanned(picture(response.content)))
    document = zplkit.render(response.content, zplkit.Options(profile="specification", dpi=203))
    return [
        text
        for label in document.labels
        for text in scanned(Image.open(io.BytesIO(label.png())).convert("L"))
    ]


@pytest.mark.parametrize(
    ("address", "stock", "symbology"),
    [
        (PAGE, "a4-21", "code128"),
        (PAGE, "51x25", "datamatrix"),
        (REST, "letter-30", "datamatrix"),
        (REST, "57x32", "code128"),
    ],
)
def test_every_kind_of_label_scans_back(lab, address, stock, symbology):
    batch, client = lab.batch(4), lab.client(lab.viewer)
    lab.register(batch.assay, 2, prefix="W")
    plate, tubes = lab.plates(batch)[0].barcode, ["S0001", "S0002", "S0003", "S0004"]
    pools = sorted(batch.pools.values_list("label", flat=True))
    for subject, kind, expected in [
        ({"specimen": lab.specimen("S0002").pk}, "specimens", ["S0002"]),
        ({"assay": batch.assay.pk if address == PAGE else batch.assay.code}, "specimens", ["W0001", "W0002"]),
        ({"batch": batch.pk}, "specimens", tubes),
        ({"batch": batch.pk}, "pools", pools),
        ({"batch": batch.pk}, "plates", [plate]),
        ({"plate": plate}, "plates", [plate]),
        ({"plate": plate}, "pools", pools),
        ({"plate": plate}, "specimens", tubes),
    ]:
        query = subject | {"kind": kind, "stock": stock, "symbology": symbology}
        assert decoded(client.get(address, query)) == expected


def test_the_page_remembers_each_users_last_choice(lab):
    batch, client = lab.batch(4), lab.client(lab.technician)
    choice = {"kind": "pools", "stock": "76x25", "symbology": "datamatrix", "dpi": "300"}
    assert b"^PW900" in client.get(PAGE, {"batch": batch.pk} | choice).content
    assert client.get(PAGE, {"batch": batch.pk}).context["form"].initial == choice
    client.force_login(lab.supervisor, "django.contrib.auth.backends.ModelBackend")
    assert client.get(PAGE, {"batch": batch.pk}).context["form"].initial["stock"] == "a4-21"


def test_a_label_that_cannot_fit_is_refused_with_what_to_do(lab):
    assay, client, barcode = lab.assay(), lab.client(), "LONG-BARCODE-ABCDEFGHIJ"
    registration.register(user=lab.technician, assay=assay, rows=[SpecimenRow(barcode)])
    query = {
        "specimen": lab.specimen(barcode).pk,
        "kind": "specimens",
        "stock": "a4-65",
        "symbology": "code128",
    }
    page, answer = client.get(PAGE, query), client.get(REST, query)
    assert "Choose a larger label or Data Matrix" in page.text
    assert '<option value="a4-65" selected>' in page.text
    assert (answer.status_code, barcode in answer.json()["detail"]) == (400, True)
    assert decoded(client.get(PAGE, query | {"symbology": "datamatrix"})) == [barcode]


def test_a_small_label_gives_up_its_details_and_keeps_its_barcode(lab):
    lab.register(lab.assay(), 1)
    client, query = lab.client(), {"specimen": lab.specimen("S0001").pk}
    assert text_of(client.get(REST, query).content) == "S0001 A1 SR1 A1"
    small = client.get(REST, query | {"stock": "letter-80"})
    assert (text_of(small.content), decoded(small)) == ("S0001", ["S0001"])


def test_many_labels_come_in_parts(lab, monkeypatch):
    monkeypatch.setattr(labels, "LABELS_A_FILE", 3)
    client, query = lab.client(), {"batch": lab.batch(4).pk, "stock": "51x25"}
    assert "Choose a part from 1 to 2" in client.get(REST, query).json()["detail"]
    assert decoded(client.get(REST, query | {"part": 2})) == ["S0004"]


def test_a_wrong_request_says_what_is_wrong(lab):
    batch, client = lab.batch(4), lab.client()
    for query, status, words in [
        ({}, 400, "Name one of"),
        ({"batch": batch.pk, "stock": "a5"}, 400, "Choose a sheet"),
        ({"batch": batch.pk, "skip": 21}, 400, "skip from 0 to 20"),
        ({"assay": "A1", "kind": "pools"}, 400, "need a batch or a plate"),
        ({"assay": "A1"}, 409, "no waiting specimens"),
    ]:
        answer = client.get(REST, query)
        assert (answer.status_code, words in answer.json()["detail"]) == (status, True)
    for query in ({}, {"batch": "x"}, {"plate": "PL0"}, {"specimen": "9" * 30}):
        assert client.get(PAGE, query).status_code == 404
    assert "No specimens are waiting" in client.get(PAGE, {"assay": batch.assay.pk}).text
    batches.cancel_batch(user=lab.technician, batch=batch, reason="Mistake")
    assert "is cancelled" in client.get(PAGE, {"batch": batch.pk}).text
