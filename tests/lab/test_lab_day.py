import pytest

from labpool.lab.services.reporting import documents
from labpool.pooling.design import Method
from tests.lab.bench import rows


@pytest.mark.parametrize("method", list(Method))
@pytest.mark.parametrize("count", [1, 7, 150])
def test_every_method_goes_from_registration_to_release(lab, method, count):
    batch = lab.batch(count, assay=lab.assay(methods=list(Method)), method=method, prevalence=0.02)
    infected = {"S0001", "S0005", "S0100"} & set(lab.outcomes(batch))
    pools_of = {}
    for row in rows(batch, "worksheet"):
        pools_of.setdefault(row["barcode"], set()).update({row["pool"]} - {""})
    lit = set().union(*(pools_of[barcode] for barcode in infected))

    for plate in lab.plates(batch):
        lab.run(plate, infected)
    assert {row["barcode"] for row in rows(batch, "retests")} == {
        barcode for barcode, pools in pools_of.items() if pools and pools <= lit
    }

    for plate in lab.lay_out(batch):
        lab.run(plate, infected)
    lab.release(batch)
    results = rows(batch, "results")
    assert {row["barcode"]: row["outcome"] for row in results} == {
        barcode: "positive" if barcode in infected else "negative" for barcode in pools_of
    }
    assert len(results) == count
    assert all(row["released_at"].endswith(("+01:00", "+02:00")) for row in results)
    batch.refresh_from_db()
    assert batch.step == "done"


@pytest.mark.parametrize("name", documents.BATCH_DOCUMENTS)
@pytest.mark.parametrize(
    ("extension", "start"), [("pdf", b"%PDF"), ("xlsx", b"PK"), ("json", b'[{"barcode"')]
)
def test_each_document_comes_in_each_format(lab, name, extension, start):
    batch = lab.batch()
    lab.run(lab.plates(batch)[0], {"S0003"})
    download = documents.batch_document(batch, name, extension)
    assert download.content.startswith(start)
    assert download.filename == f"batch-{batch.pk}-{name}.{extension}"
