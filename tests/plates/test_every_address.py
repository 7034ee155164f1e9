"""Whatever takes a plate also meets PCR plates and sets of tubes, under either barcode."""

from django.test import Client

from labpool.lab.services.batching import aliases
from tests.full_lab import routes
from tests.plates.pcr import export, individual_batches, into_384, true_cts


def test_no_address_of_a_plate_breaks_on_the_other_kinds(lab):
    assay = lab.assay(robot="tecan", instrument="cfx")
    _, plates = individual_batches(lab, 2, assay=assay)
    sources = dict(enumerate(plates, 1))
    pcr, text = into_384(lab, sources, alias="Q/1"), export(true_cts(lab, sources))
    lab.import_file(pcr, text)
    [tubes] = lab.plates(lab.batch(3, assay=lab.assay(vessel="tubes", robot="tecan"), method="individual"))
    aliases.give_alias(user=lab.technician, plate=tubes, alias="Rotor 1")
    lab.run(tubes)
    pages, api = lab.client(), Client(headers={"Authorization": f"Token {lab.token()}"})
    upload, wrong = lab.upload(text), {}
    for route in (route for route in routes() if "{barcode}" in route):
        for name, position in (("q%2F1", "A2"), ("rotor%201", "1")):
            address = "/" + route.format(barcode=name, position=position, number=1, upload_id=upload.pk)
            status = (api if route.startswith("api/") else pages).get(address).status_code
            if status == 404 or status >= 500:
                wrong[address] = status
    assert wrong == {}
