"""A tube that did not stand where its list said does not give a result unseen."""

import re

import pytest

from labpool.lab.models import Rack
from labpool.lab.services.batching import batches
from labpool.lab.services.bench import guide
from labpool.lab.services.deciding import look_back
from labpool.lab.services.intake import rack_contents
from tests.lab.bench import findings
from tests.tubes.desk import put, scan_rack, specimen

SLOTS = {"A1": "T1", "B1": "T2", "C1": "T3", "D1": "T4"}
SWAPPED = SLOTS | {"A1": "T2", "B1": "T1"}


@pytest.fixture
def batch(lab):
    assay = lab.assay()
    scan_rack(lab, assay, "R", SLOTS)
    return batches.make_batch(user=lab.technician, assay=assay, method="single", prevalence=0.01)


def rescan(lab, batch, slots, rack="R"):
    return scan_rack(lab, batch.assay, rack, slots, only_move=True)


def named(batch):
    return re.findall(r"T\d", findings(batch).get("changed_places", ""))


def scan_in(lab, plate):
    for barcode in SLOTS.values():
        guide.scan(user=lab.technician, plate=plate, barcode=barcode)


@pytest.mark.parametrize(
    ("rack", "slots", "doubted"),
    [
        ("R", SWAPPED, ["T1", "T2"]),
        ("R", {"B1": "T1", "C1": "T2", "D1": "T3", "E1": "T4"}, ["T1", "T2", "T3", "T4"]),
        ("R", {"H9": "T3"}, ["T3"]),
        ("R", {"C1": "STRANGER"}, ["T3"]),
        ("R", SLOTS, []),
        ("R", {at: f"NEW{at}" for at in SLOTS}, []),
        ("ARCHIVE", SWAPPED, []),
    ],
    ids=["swapped", "shifted", "free slot", "ousted", "unchanged", "filled anew", "put away"],
)
def test_the_review_names_tubes_that_were_not_in_their_slots(lab, batch, rack, slots, doubted):
    rescan(lab, batch, slots, rack)
    lab.run(lab.plates(batch)[0])
    assert named(batch) == doubted


@pytest.mark.parametrize("is_scanned", [False, True])
def test_each_transfer_counts_by_itself(lab, batch, is_scanned):
    scan_in(lab, lab.plates(batch)[0])
    lab.run(lab.plates(batch)[0], ["T1"])
    [retests] = lab.lay_out(batch)
    rescan(lab, batch, SWAPPED)
    if is_scanned:
        scan_in(lab, retests)
    lab.run(retests, ["T2"])
    assert named(batch) == ([] if is_scanned else ["T1", "T2"])


@pytest.mark.parametrize("is_emptied", [False, True])
def test_tidying_the_rack_does_not_end_the_doubt(lab, batch, is_emptied):
    lab.run(lab.plates(batch)[0])
    rescan(lab, batch, SWAPPED)
    if is_emptied:
        rack_contents.empty_rack(user=lab.technician, rack=Rack.objects.get())
    else:
        rescan(lab, batch, SLOTS)
    assert named(batch) == ["T1", "T2"]


@pytest.mark.parametrize(
    ("scans", "doubted"),
    [
        ([("R", SWAPPED)], {"T1", "T2"}),
        ([("R", {"A1": "T2"}), ("R", SWAPPED)], {"T1", "T2"}),
        ([("R", {"A1": "T3", "B1": "T1", "C1": "T2"})], {"T1", "T3"}),
        ([("R", {"C1": "T4", "D1": "T3"})], set()),
        ([("R", {"A1": "T2", "H9": "T1"})], set()),
        ([("FREEZER", SLOTS), ("FREEZER", SWAPPED)], set()),
    ],
    ids=["with the positive", "over two scans", "a ring", "two negatives", "tidied", "in storage"],
)
def test_a_swap_that_is_found_after_the_release_is_looked_back_on(lab, batch, scans, doubted):
    lab.finish(batch, {"T1"})
    for rack, slots in scans:
        rescan(lab, batch, slots, rack)
    assert {item.release.specimen.barcode for item in look_back.unsettled()} == doubted
    if doubted:
        look_back.settle(user=lab.supervisor, batch=batch, withdraw=False, reason="Swapped afterwards")
        rescan(lab, batch, SLOTS, "FREEZER")
        assert not look_back.unsettled()


@pytest.mark.parametrize("options", [{"reuse": False}, {"only_move": True}])
@pytest.mark.parametrize(("rack", "slots"), [("R", SLOTS), ("R", SWAPPED), ("FREEZER", SLOTS)])
def test_a_scan_of_old_tubes_does_not_move_the_new_one_with_a_barcode(lab, batch, options, rack, slots):
    lab.finish(batch)
    put(lab, batch.assay, "T1", "R2", "C3", reuse=True)
    [warning] = scan_rack(lab, batch.assay, rack, slots, **options).warnings
    assert (specimen(batch.assay, "T1").place, "for the finished tube" in warning) == ("R2 C3", True)


@pytest.mark.parametrize(("beside", "warnings"), [({"B1": "N1"}, 0), ({}, 1)])
def test_the_new_tube_with_a_barcode_moves_with_its_own_neighbours(lab, batch, beside, warnings):
    lab.finish(batch)
    scan_rack(lab, batch.assay, "R2", {"C3": "T1", "D3": "N1"}, reuse=True)
    assert len(rescan(lab, batch, {"A1": "T1"} | beside, "R3").warnings) == warnings
    assert specimen(batch.assay, "T1").place == "R3 A1"
