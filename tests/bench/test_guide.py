import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from labpool.accounts.models import AuditEntry
from labpool.lab.models import TransferRecord
from labpool.lab.services.batching import batches, retests
from labpool.lab.services.bench import guide
from labpool.lab.services.bench.guide_warnings import WrongScan
from labpool.lab.services.bench.guide_work import Work, plates_to_fill
from labpool.lab.services.deriving.pooled import is_known_pooled
from labpool.lab.services.entry import voiding
from labpool.lab.services.intake import corrections, specimens
from labpool.refusals import Conflict, Forbidden, Refusal
from tests.bench.bench_driver import later, recorded, scan, spanning, warning, wells_for, worksheet

TUBES = [f"S{n:04d}" for n in range(1, 17)]


@pytest.fixture
def batch(lab):
    return lab.batch(16)


@pytest.fixture
def plate(lab, batch):
    return lab.plates(batch)[0]


def positions(tube):
    return [well.position for well in tube.wells]


def step_of(batch):
    batch.refresh_from_db()
    return batch.step, batch.pooled_at is not None


def close(lab, barcode):
    return specimens.reject_specimen(user=lab.technician, specimen=lab.specimen(barcode), reason="Spilt")


def undo(lab, plate, barcode):
    return guide.undo(user=lab.technician, plate=plate, barcode=barcode)


def test_tubes_in_any_order_make_the_worksheet_and_the_last_marks_the_batch_pooled(lab, batch, plate):
    for barcode in random.Random(1).sample(TUBES, 16):
        assert step_of(batch) == ("pooling", False)
        assert positions(scan(lab, plate, barcode).tube) == wells_for(batch, barcode)
    assert recorded() == sorted(worksheet(batch))
    assert step_of(batch) == ("results", True)
    assert AuditEntry.objects.filter(action="tube scanned", user=lab.technician).count() == 16
    assert list(plates_to_fill()) == []


def test_a_scanners_prefix_and_letter_case_make_no_difference(lab, plate):
    assert scan(lab, plate, "]C1s0001\r").tube.specimen.barcode == "S0001"
    assert scan(lab, plate, "]d2" + plate.barcode.lower()).result == "plate"


@pytest.mark.parametrize("text", ["", "]C1", "S\x000001", "S" * 65, "\ud800"])
def test_an_unreadable_scan_is_refused(lab, plate, text):
    with pytest.raises(Refusal, match="barcode"):
        scan(lab, plate, text)


def test_a_double_fire_is_harmless_but_a_second_scan_says_who_and_when(lab, plate):
    first, second = scan(lab, plate, "S0001"), scan(lab, plate, "S0001")
    assert (second.result, positions(second.tube)) == ("repeated", positions(first.tube))
    assert warning(lab, plate, "S0001", user=lab.supervisor)[0] == "already_done"
    with later():
        fault, message = warning(lab, plate, "S0001")
    assert fault == "already_done"
    assert "technician scanned it at" in message
    scan(lab, plate, "S0002")
    assert warning(lab, plate, "S0001")[0] == "already_done"


def test_a_scan_whose_answer_was_lost_gets_its_wells_again(lab, batch, plate):
    scan(lab, plate, "S0001", key="one")
    scan(lab, plate, "S0002", key="two")
    with later():
        assert positions(scan(lab, plate, "S0001", key="one").tube) == wells_for(batch, "S0001")
        assert warning(lab, plate, "S0001", key="two")[0] == "already_done"
    assert len(recorded()) == 4


def test_each_kind_of_wrong_tube_is_named(lab, batch, plate):
    other = lab.batch(4, assay=batch.assay, prefix="T", method="single")
    lab.register(batch.assay, 2, prefix="W")
    close(lab, "W0002")
    close(lab, "S0002")
    pool = batch.pools.first().label
    expected = {
        "T0001": ("other_batch", f"is in batch {other.pk}"),
        "W0001": ("other_batch", "still waiting"),
        "W0002": ("closed", "was rejected (Spilt)"),
        "S0002": ("closed", "was closed (Spilt)"),
        "X1": ("unknown", "not registered"),
        pool: ("unknown", "is a pool"),
        lab.plates(other)[0].barcode: ("wrong_plate", "belongs to other work"),
        "PL999999999": ("wrong_plate", "There is no plate"),
    }
    for barcode, (fault, words) in expected.items():
        found, message = warning(lab, plate, barcode)
        assert found == fault
        assert words in message
    assert warning(lab, plate, "S0001", plate_scanned=False)[0] == "plate_not_scanned"


def test_the_same_barcode_in_another_assay_is_left_alone(lab, batch, plate):
    lab.batch(16)
    assert scan(lab, plate, "S0001").tube.specimen.batch_id == batch.pk
    assert {record.well.plate for record in TransferRecord.objects.all()} == {plate}


def test_a_voided_well_takes_nothing(lab, batch, plate):
    first, second = wells_for(batch, "S0001")
    voiding.void(user=lab.technician, plate=plate, reason="Hair in it", positions=[first])
    assert positions(scan(lab, plate, "S0001").tube) == [second]
    voiding.void(user=lab.technician, plate=plate, reason="Hair in it", positions=[second])
    assert warning(lab, plate, "S0001")[0] == "voided_well"


@pytest.mark.parametrize("how", ["run", "voided", "cancelled"])
def test_a_plate_that_is_run_or_voided_takes_no_scan_and_no_undo(lab, batch, plate, how):
    scan(lab, plate, "S0001")
    if how == "run":
        lab.run(plate)
    elif how == "voided":
        voiding.void(user=lab.technician, plate=plate, reason="Dropped")
    else:
        batches.cancel_batch(user=lab.technician, batch=batch, reason="Wrong assay")
    for barcode in ("S0002", plate.barcode):
        fault, message = warning(lab, plate, barcode)
        assert fault == "plate_shut"
        assert how in message
    with pytest.raises(Conflict, match=how):
        undo(lab, plate, "S0001")
    assert list(plates_to_fill()) == []


def test_a_tube_with_wells_on_two_plates_is_recorded_on_each_in_turn(lab):
    batch, first, second = spanning(lab)
    [there] = [well for tube, on, well in worksheet(batch) if (tube, on) == ("S0001", second.barcode)]
    assert f"{second} {there}" in scan(lab, first, "S0001").notes[0]
    assert [on for _, on, _ in recorded()] == [first.barcode]
    for barcode in TUBES[1:]:
        scan(lab, first, barcode)
    assert step_of(batch) == ("pooling", False)
    assert scan(lab, first, second.barcode).work.plate == second
    assert [scan(lab, second, barcode).notes for barcode in TUBES] == [[]] * 16
    assert recorded() == sorted(worksheet(batch))
    assert step_of(batch) == ("results", True)


def test_a_tube_that_goes_only_onto_the_other_plate_says_where(lab):
    batch = lab.batch(95, method="individual")
    first, second = lab.plates(batch)
    fault, message = warning(lab, first, "S0095")
    assert fault == "other_plate"
    assert f"{second} A1" in message


def test_batches_that_share_a_plate_are_marked_pooled_each_in_its_time(lab, batch, plate):
    other = lab.batch(4, assay=batch.assay, prefix="T", method="single", plate=plate.barcode)
    for n in range(1, 5):
        scan(lab, plate, f"T000{n}")
    assert (step_of(other), step_of(batch)) == (("results", True), ("pooling", False))
    assert [tube.specimen.barcode for tube in Work(plate).missing] == TUBES


def test_retests_are_picked_in_rack_order_and_a_skipped_tube_comes_round_again(lab, batch, plate):
    lab.run(plate, {"S0002", "S0007"})
    [retest_plate] = lab.lay_out(batch)
    listed = worksheet(batch, "retests")
    order = sorted(barcode for barcode, _, _ in listed)
    assert list(plates_to_fill()) == [retest_plate]
    assert Work(retest_plate).next_tube(lab.technician).specimen.barcode == order[0]
    for barcode, following in zip(order[1:], [*order[2:], order[0]], strict=True):
        assert scan(lab, retest_plate, barcode).work.next_tube(lab.technician).specimen.barcode == following
    assert scan(lab, retest_plate, order[0]).work.next_tube(lab.technician) is None
    assert recorded() == sorted(listed)
    assert warning(lab, retest_plate, min(set(TUBES) - set(order)))[0] == "not_needed"
    assert warning(lab, retest_plate, plate.barcode)[0] == "wrong_plate"


def test_a_pool_made_again_on_the_same_plate_lights_only_its_new_well(lab, batch, plate):
    spilt, kept = scan(lab, plate, "S0001").tube.wells
    voiding.void(user=lab.technician, plate=plate, reason="Spilt", positions=[spilt.position])
    retests.repeat_pools(user=lab.technician, batch=batch, labels=[spilt.label], plate=plate.barcode)
    new = plate.wells.get(stage="retest").position
    again = scan(lab, plate, "S0001")
    assert positions(again.tube) == [new]
    assert f"already in {plate} {kept.position}" in again.notes[0]
    assert positions(undo(lab, plate, "S0001")) == [new]


def test_undo_keeps_the_record_and_takes_back_pooled(lab, batch, plate):
    for barcode in TUBES:
        scan(lab, plate, barcode)
    undo(lab, plate, "S0003")
    assert step_of(batch) == ("pooling", False)
    assert not is_known_pooled(lab.specimen("S0003"))
    assert TransferRecord.objects.exclude(undone_at=None).count() == 2
    with pytest.raises(Conflict, match="no transfer"):
        undo(lab, plate, "S0003")
    assert scan(lab, plate, "S0003").result == "recorded"
    assert step_of(batch) == ("results", True)


def test_undo_on_the_second_plate_counts_although_the_first_has_results(lab):
    batch, first, second = spanning(lab)
    for plate in (first, second):
        for barcode in TUBES:
            scan(lab, plate, barcode)
    lab.run(first)
    undo(lab, second, "S0001")
    assert step_of(batch) == ("results", False)
    assert not is_known_pooled(lab.specimen("S0001"))


def test_pools_do_not_clear_a_closed_tube_whose_transfer_is_then_undone(lab, batch, plate):
    scan(lab, plate, "S0001")
    assert not close(lab, "S0001").missed_pools
    undo(lab, plate, "S0001")
    lab.run(plate)
    assert lab.outcomes(batch)["S0001"] == "invalid"


def test_finishing_marks_the_batch_pooled_once_its_lost_tube_is_closed(lab, batch, plate):
    for barcode in TUBES[1:]:
        scan(lab, plate, barcode)
    [lost] = guide.finish(user=lab.technician, plate=plate).missing
    assert (lost.specimen.barcode, step_of(batch)) == ("S0001", ("pooling", False))
    close(lab, "S0001")
    assert guide.finish(user=lab.technician, plate=plate).missing == []
    assert step_of(batch) == ("results", True)


def test_a_change_between_two_scans_counts_at_once(lab, batch, plate):
    def correct(tube, **values):
        corrections.correct_specimen(
            user=lab.technician, specimen=lab.specimen(tube), reason="Typo", **values
        )

    scan(lab, plate, "S0001")
    correct("S0002", barcode="X2")
    assert warning(lab, plate, "S0002")[0] == "unknown"
    assert positions(scan(lab, plate, "X2").tube) == wells_for(batch, "X2")
    correct("S0003", position="H12")
    assert Work(plate).missing[-1].specimen.place == "SR1 H12"
    close(lab, "S0004")
    assert warning(lab, plate, "S0004")[0] == "closed"


def test_two_tubes_with_one_barcode_are_not_guessed_between(lab, batch, plate):
    # As when a finished tube's result is withdrawn after its barcode was used again.
    twin = {"barcode": "S0001", "barcode_key": "s0001", "status": "finished"}
    batch.specimens.filter(barcode="S0002").update(**twin)
    fault, message = warning(lab, plate, "S0001")
    assert fault == "ambiguous"
    assert "SR1 A1 and SR1 B1" in message


def test_a_batch_pooled_from_paper_says_so(lab, batch, plate):
    batches.mark_pooled(user=lab.technician, batch=batch)
    assert "marked as pooled" in scan(lab, plate, "S0001").notes[0]


def test_a_viewer_records_nothing(lab, plate):
    for act in (guide.scan, guide.undo):
        with pytest.raises(Forbidden):
            act(user=lab.viewer, plate=plate, barcode="S0001")
    with pytest.raises(Forbidden):
        guide.finish(user=lab.viewer, plate=plate)


@pytest.mark.django_db(transaction=True)
def test_two_benches_at_once_record_each_tube_once(lab, batch, plate):
    def bench(user):
        mine = []
        for barcode in TUBES:
            try:
                mine.append(scan(lab, plate, barcode, user).tube.specimen.barcode)
            except WrongScan:
                continue
        connection.close()
        return mine

    with ThreadPoolExecutor(2) as benches:
        one, other = benches.map(bench, [lab.technician, lab.supervisor])
    assert sorted(one + other) == TUBES
    assert recorded() == sorted(worksheet(batch))
    assert AuditEntry.objects.filter(action="batch pooled").count() == 1
