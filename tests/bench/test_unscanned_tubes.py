"""The guide was used, but a tube was never scanned: its pools may not hold it."""

import pytest

from labpool.lab.services.batching import batches
from labpool.lab.services.bench import guide
from labpool.lab.services.intake import specimens
from tests.web.pages import text_of


def released(batch):
    return set(batch.outcomes.filter(standing="released").values_list("specimen__barcode", flat=True))


@pytest.fixture
def batch(lab):
    batch = lab.batch(9)
    [plate] = lab.plates(batch)
    for barcode in set(lab.outcomes(batch)) - {"S0005"}:
        guide.scan(user=lab.technician, plate=plate, barcode=barcode)
    lab.run(plate)
    return batch


def test_its_negative_is_held_until_someone_confirms_that_it_was_pipetted(lab, batch):
    lab.release(batch)
    assert set(lab.outcomes(batch)) - released(batch) == {"S0005"}
    client = lab.client(lab.technician)
    assert "Never scanned in guided pipetting: S0005" in text_of(client.get(batch.get_absolute_url()))

    client.post(f"/batches/{batch.pk}/pipetted/")
    assert lab.release(batch).waiting == 0
    assert "confirmed as pipetted" in text_of(client.get(lab.specimen("S0005").get_absolute_url()))


def test_closing_it_does_not_take_the_pools_calls_as_proof_that_it_reached_them(lab, batch):
    specimens.reject_specimen(user=lab.technician, specimen=lab.specimen("S0005"), reason="Never found")
    assert lab.release(batch).waiting == 0
    assert lab.having(batch, "invalid") == {"S0005"}


def test_a_retest_tube_that_was_never_picked_is_held_too(lab):
    batch = lab.batch(8, method="single")
    lab.run(lab.plates(batch)[0], {"S0001"})
    *picked, skipped = sorted(lab.having(batch, "retest"))
    [plate] = lab.lay_out(batch)
    for barcode in picked:
        guide.scan(user=lab.technician, plate=plate, barcode=barcode)
    lab.run(plate, {"S0001"})
    lab.release(batch)
    assert set(lab.outcomes(batch)) - released(batch) == {skipped}
    batches.confirm_unscanned(user=lab.technician, batch=batch)
    assert lab.release(batch).released == 1
