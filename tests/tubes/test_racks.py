import os
import random

import pytest

from labpool.lab.models import Specimen
from labpool.lab.services.batching import retests
from labpool.lab.services.common import racks
from labpool.lab.services.intake import rack_contents
from labpool.lab.services.intake.changes import undo_manifest
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.lab.services.reporting import machine_files
from labpool.lab.services.setup.assays import edit_assay
from labpool.refusals import Refusal
from tests.lab.bench import batch_of_waiting, fresh, grid, singles
from tests.tubes.desk import import_text, places, put, scan_rack, specimen

REFILLS = {
    "in another letter case": lambda lab, assay: put(lab, assay, "new", "sr1", "A1"),
    "by its number": lambda lab, assay: put(lab, assay, "new", "SR1", "1"),
    "by another assay": lambda lab, assay: put(lab, lab.assay(), "new", "SR1", "A1"),
    "with an older tube": lambda lab, assay: scan_rack(lab, assay, "SR1", {"A1": "old"}, reuse=False),
    "by correcting an older tube": lambda lab, assay: correct_specimen(
        user=lab.technician, specimen=lab.specimen("old"), rack="sr1", position="1"
    ),
    "with a tube that the scanner missed": lambda lab, assay: scan_rack(
        lab, assay, "SR1", {"A1": "NO READ", "C1": "new"}
    ),
}


def standing(name):
    return {item.position: item.barcode for item in rack_contents.occupants(rack_contents.find_rack(name))}


@pytest.mark.parametrize("released_first", [False, True])
@pytest.mark.parametrize("refill", REFILLS)
def test_no_retest_is_picked_from_a_slot_that_was_refilled(lab, refill, released_first):
    assay = lab.assay()
    put(lab, assay, "old", "COLD", "A1")
    lab.finish(batch_of_waiting(lab, assay))
    batch, plate = singles(lab, 2, assay=assay)
    if released_first:
        lab.finish(batch)
    REFILLS[refill](lab, assay)
    lab.run(plate, but={"A1": "invalid", "B1": "invalid"}, user=lab.supervisor, reason="Misread")
    assert {row.barcode: row.position for row in retests.retest_list(batch)} == {"S0001": "", "S0002": "B1"}
    lab.lay_out(batch)
    with pytest.raises(Refusal, match=r"No rack position: S0001\."):
        machine_files.batch_worklist(batch, "csv", "retest")


def test_a_released_tube_whose_pool_is_being_made_again_loses_a_slot_that_is_refilled(lab):
    batch, _ = grid(lab)
    lab.finish(batch)
    retests.repeat_pools(user=lab.technician, batch=batch, labels=["PA01"])
    member = batch.pools.order_by("id").first().members.first().specimen
    put(lab, batch.assay, "new", member.rack, member.position)
    assert places(batch.assay)[member.barcode] == ""


def test_a_finished_specimen_keeps_its_last_place_on_record_but_not_in_the_rack(lab):
    batch = lab.finish(singles(lab, 2)[0])
    assert put(lab, batch.assay, "new", "sr1", "1").warnings == []
    assert places(batch.assay) == {"S0001": "SR1 A1", "S0002": "SR1 B1", "new": "SR1 1"}
    assert standing("Sr1") == {"A1": "new", "B1": "S0002"}


def test_a_list_cannot_put_two_tubes_in_one_slot_by_spelling_it_twice(lab):
    with pytest.raises(Refusal, match="already holds a"):
        import_text(lab, lab.assay(), "barcode,rack,position\na,R1,B1\nb,r1,2\n")


def test_a_number_is_respelt_for_an_assay_that_counts_the_other_way(lab):
    by_column, by_row = lab.assay(), lab.assay(rack_order="row")
    put(lab, by_column, "t", "R", "2", also=[by_row])
    assert (places(by_column), places(by_row)) == ({"t": "R 2"}, {"t": "R B1"})
    put(lab, by_row, "u", "R", "2")  # if the rack's slots are numbered, this is the same one
    assert places(by_column) == {"t": ""}


def test_changing_how_an_assay_counts_its_slots_moves_no_tube(lab):
    assay = lab.assay()
    import_text(lab, assay, "barcode,rack,position\na,R,1\nb,R,2\nc,R,9\n")
    batch = batch_of_waiting(lab, assay, method="individual")
    edit_assay(user=lab.supervisor, assay=assay, rack_order="row")
    rows = machine_files.batch_worklist(fresh(batch), "csv").content.decode().splitlines()[1:]
    assert {row.split(",")[3]: row.split(",")[1] for row in rows} == {"A1": "A1", "B1": "B1", "C1": "A2"}


def test_a_rack_that_is_scanned_as_a_tube_brings_a_warning(lab):
    assay = lab.assay()
    assert put(lab, assay, "t", "RK1", "A1").warnings == []
    assert "rk1 is also the name of a rack" in put(lab, assay, "rk1", "RK1", "B1").warnings[0]


@pytest.mark.parametrize(("before", "warns"), [("1000", True), ("10001000", True), ("10011000", False)])
def test_a_scan_that_looks_typed_twice_brings_a_warning(lab, before, warns):
    put(lab, assay := lab.assay(), before)
    assert ("1001 typed twice" in " ".join(put(lab, assay, "10011001").warnings)) == warns


def test_names_that_come_after_a_rack_scan_are_refused_with_a_way_that_works(lab):
    assay, names = lab.assay(), "Barcode,Patient ID\nT1,P1\n"
    scanned = scan_rack(lab, assay, "RK", {"B1": "T1"})
    with pytest.raises(Refusal, match=r"undo export\.csv and import this list first"):
        import_text(lab, assay, names)
    undo_manifest(user=lab.technician, manifest=scanned.manifest)
    import_text(lab, assay, names)
    scan_rack(lab, assay, "RK", {"B1": "T1"})
    [tube] = assay.specimens.waiting()
    assert (tube.position, tube.subject.identifier) == ("B1", "P1")


def test_a_scan_of_a_mixed_rack_can_move_every_assays_tubes_and_register_none(lab):
    first, second = lab.assay(), lab.assay()
    put(lab, first, "a", "R1", "A1")
    put(lab, second, "b", "R1", "B1")
    put(lab, second, "c", "R2", "C1")
    done = scan_rack(lab, first, "R2", {"A1": "b", "B1": "a", "C1": "stranger"}, only_move=True)
    assert (places(first), places(second)) == ({"a": "R2 B1"}, {"b": "R2 A1", "c": ""})
    assert "stranger, at R2 C1, is not registered." in done.warnings
    assert standing("R1") == {}


def test_an_emptied_rack_sends_nobody_to_its_slots(lab):
    assay = lab.assay()
    lab.register(assay, 2)
    rack_contents.empty_rack(user=lab.technician, rack=rack_contents.find_rack("sr1"))
    assert (standing("SR1"), places(assay)) == ({}, {"S0001": "", "S0002": ""})


def test_scanning_goes_on_past_the_slots_that_another_assay_filled(lab):
    first, second = lab.assay(), lab.assay()
    put(lab, first, "a", "R1", "A1")
    put(lab, second, "b", "R1", "2")
    assert rack_contents.free_slot_after(first, "R1", "A1") == "C1"


@pytest.mark.parametrize("size", [24, 32])
def test_a_linear_carrier_is_filled_and_pipetted_by_number(lab, size):
    assay = lab.assay(rack_size=size, linear_racks=True)
    assert [racks.slot_after(assay, slot) for slot in ("9", str(size))] == ["10", ""]
    for outside in (str(size + 1), "B1"):
        with pytest.raises(Refusal, match=f"positions 1 to {size}"):
            put(lab, assay, "x", "C1", outside)
    import_text(lab, assay, f"barcode,rack,position\nlast,C1,{size}\ntenth,C1,A10\nsecond,C1,2\n")
    assert standing("c1") == {"2": "second", "10": "tenth", str(size): "last"}
    batch = batch_of_waiting(lab, assay, method="individual")
    rows = machine_files.batch_worklist(batch, "csv").content.decode().splitlines()[1:]
    assert [row.split(",")[1::2] for row in rows] == [["2", "A1"], ["10", "B1"], [str(size), "C1"]]
    records = machine_files.batch_worklist(batch, "tecan").content.decode().splitlines()
    assert [line.split(";")[4] for line in records if line.startswith("A;")] == ["2", "10", str(size)]


def test_only_24_and_32_are_linear_and_32_always_is(lab):
    assert lab.assay(rack_size=32).linear_racks
    assert lab.assay(rack_size=24).rack_shape.rows == 4
    with pytest.raises(Refusal, match="24 or 32"):
        lab.assay(linear_racks=True)


def test_a_worklist_can_number_the_slots_of_a_grid(lab):
    assay = lab.assay(rack_order="row", robot_settings={"csv_rack_positions": "1"})
    put(lab, assay, "t", "R", "B2")
    worklist = machine_files.batch_worklist(batch_of_waiting(lab, assay), "csv")
    assert worklist.content.decode().splitlines()[1].startswith("R,14,")


@pytest.mark.parametrize("seed", range(int(os.environ.get("LABPOOL_TEST_DAYS", "2"))))
def test_every_unfinished_specimen_is_on_record_just_where_its_tube_really_stands(lab, seed):
    """The real racks are a dictionary. A tube that is put into a full slot takes the other out."""
    rng, assays, real, tubes = random.Random(seed), [lab.assay(), lab.assay()], {}, {}
    slots = [(rack, number) for rack in ("RK1", "RK2") for number in (1, 2, 3)]

    def spelt(slot):
        return rng.choice([slot[0], slot[0].lower()]), rng.choice([str(slot[1]), f"{'ABC'[slot[1] - 1]}1"])

    for step in range(40):
        slot, action = rng.choice(slots), rng.choice(["new", "new", "scan", "correct", "join", "finish"])
        barcode = f"T{step}" if action == "new" or not tubes else rng.choice(sorted(tubes))
        rack, position = spelt(slot)
        waiting = Specimen.objects.waiting()
        if barcode not in tubes:
            tubes[barcode] = rng.sample(assays, rng.choice([1, 2]))
            put(lab, tubes[barcode][0], barcode, rack, position, also=tubes[barcode][1:])
        elif action == "scan":
            scan_rack(lab, rng.choice(assays), rack, {position: barcode}, only_move=True)
        elif action == "correct" and slot not in real:
            item = specimen(rng.choice(tubes[barcode]), barcode)
            correct_specimen(user=lab.technician, specimen=item, rack=rack, position=position)
        elif action == "join" and len(tubes[barcode]) == 1 and waiting.filter(barcode=barcode):
            tubes[barcode] = [*tubes[barcode], *set(assays) - set(tubes[barcode])]
            put(lab, tubes[barcode][1], barcode, rack, position)
        else:
            if action == "finish" and (item := waiting.filter(barcode=barcode).first()):
                lab.finish(batch_of_waiting(lab, item.assay, barcodes=[barcode]))
            continue
        real = {at: other for at, other in real.items() if other != barcode} | {slot: barcode}
        where = {other: at for at, other in real.items()}
        for item in Specimen.objects.unfinished():
            number = {"A1": 1, "B1": 2, "C1": 3}.get(item.position) or int(item.position or 0)
            assert (item.rack.upper(), number) == where.get(item.barcode, ("", 0)), (step, item)
        assert standing(slot[0]) == {f"{'ABC'[n - 1]}1": b for (r, n), b in real.items() if r == slot[0]}
