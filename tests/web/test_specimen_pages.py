import pytest

from labpool.lab.models import Specimen
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.web.common.pagination import PAGE_SIZE
from tests.web.pages import hidden_fields, text_of


def listed(client, **query):
    return [specimen.barcode for specimen in client.get("/specimens/", query).context["page"].rows]


def test_the_search_box_opens_whatever_was_scanned(lab):
    batch, client = lab.batch(), lab.client(lab.viewer)
    [plate] = lab.plates(batch)
    opened = {
        text: client.get("/search/", {"q": text}).url
        for text in ("]C1s0007", plate.barcode.lower(), f"{batch.pk}pb02", "nothing")
    }
    assert list(opened.values()) == [
        lab.specimen("S0007").get_absolute_url(),
        plate.get_absolute_url(),
        f"/pools/{batch.pk}PB02/",
        "/specimens/?q=nothing",
    ]


def test_specimens_are_found_by_part_of_a_barcode_by_reference_and_by_rack(lab):
    assay, client = lab.assay(), lab.client()
    lab.register(assay, 12)
    lab.register(assay, 2, prefix="T", reference="case 9")
    assert listed(client, q="011") == ["S0011"]
    assert listed(client, q="case 9") == listed(client, q="tr1") == ["T0002", "T0001"]
    assert listed(client, q="%") == listed(client, status="rejected") == []


def test_the_list_pages_through_every_specimen_once(lab):
    barcodes, client = lab.register(lab.assay(), PAGE_SIZE + 3), lab.client()
    older = client.get("/specimens/").context["page"].older
    assert listed(client) + listed(client, before=older) == barcodes[::-1]


def test_a_new_barcode_needs_a_reason_and_shows_in_the_history(lab):
    lab.register(lab.assay(), 1)
    specimen, client = lab.specimen("S0001"), lab.client(lab.technician)
    data = {"barcode": "S0002", "rack": "SR1", "position": "A1"}
    assert client.post(f"/specimens/{specimen.pk}/correct/", data).context["form"].errors.keys() == {"reason"}
    page = client.post(f"/specimens/{specimen.pk}/correct/", data | {"reason": "Typo"}, follow=True)
    assert "barcode from “S0001” to “S0002”: Typo" in text_of(page)


def test_a_correction_does_not_put_back_a_position_that_changed_meanwhile(lab):
    lab.register(lab.assay(), 1)
    specimen, client = lab.specimen("S0001"), lab.client()
    address = f"/specimens/{specimen.pk}/correct/"
    shown = hidden_fields(client.get(address)) | {"barcode": "S0001", "rack": "SR1", "position": "A1"}
    correct_specimen(user=lab.technician, specimen=specimen, rack="R9", position="C3")
    client.post(address, shown | {"cohort": "Ward 2"})
    assert (lab.specimen("S0001").place, lab.specimen("S0001").cohort) == ("R9 C3", "Ward 2")
    client.post(address, shown | {"position": "B1"})
    assert lab.specimen("S0001").place == "SR1 B1"


def test_a_waiting_specimen_is_rejected_with_its_reason(lab):
    lab.register(lab.assay(), 1)
    page = lab.client().post(
        f"/specimens/{lab.specimen('S0001').pk}/reject/", {"reason": "Leaked"}, follow=True
    )
    assert "Rejected: Leaked" in text_of(page)
    assert not Specimen.objects.waiting().exists()


@pytest.mark.parametrize(("pooled", "outcome"), [("yes", "negative"), ("no", "invalid")])
def test_a_spilt_tube_is_cleared_only_by_pools_that_it_reached(lab, pooled, outcome):
    batch, client = lab.batch(), lab.client()
    address = f"/specimens/{lab.specimen('S0001').pk}/reject/"
    assert client.post(address, {"reason": "Spilt"}).context["form"].errors.keys() == {"pooled"}
    client.post(address, {"reason": "Spilt", "pooled": pooled})
    lab.run(lab.plates(batch)[0])
    assert lab.outcomes(batch)["S0001"] == outcome
