from tests.api.rest_client import Rest


def test_a_thousand_specimens_are_registered_and_listed_in_one_answer(lab):
    rest, code = Rest(lab.token()), lab.assay().code
    barcodes = [f"T{n}" for n in range(1001)]
    made = rest.post("specimens/", [{"barcode": barcode, "assay": code} for barcode in barcodes], expects=201)
    assert [row["barcode"] for row in made["results"]] == barcodes
    assert len(rest.get("specimens/?page_size=2000")["results"]) == 1001
