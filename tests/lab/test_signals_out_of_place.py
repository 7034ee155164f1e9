"""A signal or a tube that turns up in the wrong place still counts for the specimen that it is of."""

import pytest

from labpool.lab.services.deciding import look_back
from labpool.lab.services.entry import seen_files
from labpool.lab.services.inbox import inbox
from tests.lab.bench import batch_of_waiting, export, held, singles
from tests.tubes.desk import scan_rack


def looked_back_on():
    return sorted(item.release.specimen.barcode for item in look_back.unsettled())


@pytest.mark.parametrize("is_out", [False, True])
@pytest.mark.parametrize("is_imported", [False, True])
@pytest.mark.parametrize("ct", [33.6, None])
def test_a_pooled_tube_that_was_run_alone_in_a_spare_well(lab, is_out, is_imported, ct):
    pooled = lab.batch(4, method="single")
    lab.run(lab.plates(pooled)[0])
    if is_out:
        lab.release(pooled)
    _, plate = singles(lab, 1, assay=pooled.assay, prefix="T")
    text = export({"A1": None, "A6": ct}, names={"A1": "T0001", "A6": "S0002"})
    if is_imported:
        lab.import_file(plate, text)
    else:
        seen_files.note(user=lab.technician, plate=plate, upload=lab.upload(text))
    assert looked_back_on() == (["S0002"] if ct and is_out else [])
    assert lab.specimen("S0002").holds.exists() == bool(ct)
    assert is_out or held(pooled) == ({"supervisor": {"S0002"}} if ct else {})


def test_tubes_of_two_batches_that_prove_to_have_changed_places(lab):
    assay = lab.assay()
    scan_rack(lab, assay, "RK", {"A1": "T1", "B1": "T2"})
    for barcode in ("T1", "T2"):
        lab.finish(batch_of_waiting(lab, assay, method="individual", barcodes=[barcode]), {"T1"})
    scan_rack(lab, assay, "RK", {"A1": "T2", "B1": "T1"}, only_move=True)
    assert looked_back_on() == ["T1", "T2"]


def test_a_refused_files_signal_counts_for_the_tube_that_it_names(lab):
    batch, plate = singles(lab, 1)
    _, other = singles(lab, 2, assay=batch.assay, prefix="T")
    text = export(
        {"A1": None, "B1": None, "C1": 24},
        names={"A1": "T0001", "B1": "T0002", "C1": "S0001"},
        head=f"# {other}",
    )
    seen_files.note(user=lab.technician, plate=plate, upload=lab.upload(text))
    lab.run(plate)
    assert held(batch) == {"supervisor": {"S0001"}}


@pytest.mark.parametrize("name", ["S0002", "s0002 rpt", "S0002_2", "the pool", "S9999"])
def test_a_watched_file_that_fits_no_plate_counts_for_whom_it_names(lab, name):
    batch = lab.batch(3, method="single")
    lab.run(lab.plates(batch)[0])
    text = export({"F6": 34}, names={"F6": batch.pools.get().label if name == "the pool" else name})
    assert inbox.receive(name="run.txt", stamp="", data=text.encode()).plate is None
    expected = {"the pool": {"S0001", "S0002", "S0003"}, "S9999": None}.get(name, {"S0002"})
    assert held(batch).get("supervisor") == expected


def test_swapped_tubes_are_not_put_right_by_taking_their_names_away(lab):
    batch, plate = singles(lab, 2)
    cts = {"A1": 24, "B1": None}
    named = lab.upload(export(cts, names={"A1": "S0002", "B1": "S0001"}), f"{plate}.txt")
    seen_files.note(user=lab.technician, plate=plate, upload=named)
    lab.import_file(plate, export(cts))
    assert held(batch)["supervisor"] == {"S0002"}


def test_the_hold_ends_when_the_file_proves_to_have_come_before_its_layout(lab):
    lab.register(assay := lab.assay(), 1)
    text = export({"A1": 24}, names={"A1": "S0001"})
    inbox.receive(name="run.txt", stamp="", data=text.encode())
    batch = batch_of_waiting(lab, assay, method="individual")
    assert held(batch) == {"supervisor": {"S0001"}}
    lab.import_file(lab.plates(batch)[0], text)
    assert (held(batch), lab.having(batch, "positive")) == ({}, {"S0001"})
