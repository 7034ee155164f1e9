"""A signal or a tube that turns up in the wrong place still counts for the specimen that it is of."""

import pytest

from labpool.lab.services.bench import stamping
from labpool.lab.services.deciding import look_back
from labpool.lab.services.entry import seen_files, voiding
from labpool.lab.services.inbox import inbox
from tests.lab.bench import batch_of_waiting, export, held, singles
from tests.lab_driver import THREE_ANALYTES
from tests.tubes.desk import put, scan_rack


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


def arrives(name, target, well="F6"):
    inbox.receive(name="run.txt", stamp="", data=export({well: 27}, target, names={well: name}).encode())


@pytest.mark.parametrize("of_pool", [False, True])
@pytest.mark.parametrize(("target", "is_news"), [("InfA", False), ("InfB", True)])
def test_only_a_signal_that_the_record_has_already_is_passed_over(lab, of_pool, target, is_news):
    assay = lab.assay(analytes=THREE_ANALYTES)
    batch = lab.batch(3, assay=assay, method="single" if of_pool else "individual")
    lab.run(lab.plates(batch)[0], {"Flu A": {"S0001"}})
    arrives(batch.pools.get().label if of_pool else "S0001", target)
    assert lab.specimen("S0001").holds.exists() == is_news


def test_another_assays_well_in_that_place_does_not_account_for_it(lab):
    first, second = (lab.assay(analytes=[{"name": name, "targets": [name]}]) for name in ("TX", "TY"))
    lab.finish(lab.batch(3, assay=first, method="single"))
    put(lab, second, "S0001")
    batch_of_waiting(lab, second, method="individual")
    arrives("S0001", "TY", "A1")
    assert looked_back_on() == []
    arrives("S0001", "TX", "A1")
    assert looked_back_on() == ["S0001"]


@pytest.mark.parametrize(("target", "counts"), [("N1", True), ("Norovirus", False)])
def test_an_assay_that_names_no_target_is_known_by_its_files(lab, target, counts):
    batch, plate = singles(lab, 1)
    lab.import_file(plate, export({"A1": None}))
    arrives("S0001", target)
    assert bool(held(batch)) == counts


@pytest.mark.parametrize("method", ["single", "individual"])
def test_a_file_without_wells_counts_for_a_tube_that_has_no_well_of_its_own(lab, method):
    lab.batch(3, method=method)
    inbox.receive(name="run.csv", stamp="", data=b"Sample Name,Target Name,CT\nS0002,N1,33.12\n")
    assert lab.specimen("S0002").holds.exists() == (method == "single")


def test_a_voided_pcr_plates_nameless_file_counts_for_its_pool(lab):
    batch = lab.batch(3, method="single")
    [source] = lab.plates(batch)
    sources = [stamping.Source(source.barcode, 2)]
    pcr = stamping.make_pcr_plate(user=lab.technician, size=384, sources=sources).plate
    voiding.void(user=lab.technician, plate=pcr, reason="By mistake")
    arrives(batch.pools.get().label, "N1", "A2")
    lab.run(source)
    assert held(batch) == {"supervisor": {"S0001", "S0002", "S0003"}}
