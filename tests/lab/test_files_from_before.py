"""A file cannot speak for what went onto its plate after labpool had it."""

import pytest

from labpool.lab.services.batching import plates
from labpool.lab.services.bench import guide
from labpool.lab.services.entry.discarding import discard_run
from labpool.lab.services.inbox import inbox
from labpool.refusals import Conflict
from tests.lab.bench import export, held, singles

CLEAN = export({"A1": None, "B1": None, "C1": None, "D1": None})


def scan(lab, plate, barcode):
    guide.scan(user=lab.technician, plate=plate, barcode=barcode)


@pytest.mark.parametrize("way", ["previewed", "discarded", "none"])
def test_a_scan_after_the_file_came_does_not_put_the_tube_into_that_run(lab, way):
    batch, plate = singles(lab, 2)
    scan(lab, plate, "S0001")
    if way == "previewed":
        lab.upload(CLEAN)
    elif way == "discarded":
        lab.import_file(plate, CLEAN)
        discard_run(user=lab.technician, plate=plate, number=1, reason="One tube was missed")
    scan(lab, plate, "S0002")
    lab.import_file(plate, CLEAN)
    assert held(batch) == ({} if way == "none" else {"doubtful_file": {"S0002"}})


def test_a_batch_that_is_laid_out_after_the_file_came_is_not_cleared_by_it(lab):
    first, plate = singles(lab, 2)
    lab.upload(CLEAN)
    second = lab.batch(2, assay=first.assay, prefix="T", method="individual", plate=plate.barcode)
    lab.import_file(plate, CLEAN)
    assert (held(first), held(second)) == ({}, {"doubtful_file": {"T0001", "T0002"}})
    lab.import_file(plate, CLEAN.replace("20", "21"), new_run=True)
    assert held(second) == {}


def test_a_plate_whose_file_waits_takes_no_more_until_that_is_dismissed(lab):
    batch, plate = singles(lab, 2)
    item = inbox.receive(name=f"{plate}.txt", stamp="", data=CLEAN.encode())
    assert not plates.plates_with_room(batch.assay, batch.rules)
    with pytest.raises(Conflict, match="seems to have been run"):
        scan(lab, plate, "S0001")
    with pytest.raises(Conflict, match="seems to have been run"):
        lab.batch(2, assay=batch.assay, prefix="T", method="individual", plate=plate.barcode)
    inbox.dismiss(user=lab.technician, items=[item])
    assert plates.plates_with_room(batch.assay, batch.rules)
    scan(lab, plate, "S0001")
