import pytest

from labpool.lab.models import SignOff
from labpool.lab.services.deciding import release
from labpool.lab.services.deriving import state
from labpool.lab.services.entry import voiding
from labpool.refusals import Conflict, Forbidden
from tests.lab.bench import fresh, grid, neighbours, rows, singles


def told(after=0):
    return [(item.specimen.barcode, item.kind, item.outcome) for item in release.feed(after)]


def test_final_outcomes_are_released_while_the_others_wait(lab):
    batch, plate = grid(lab)
    lab.run(plate, {"S0001"})
    held = neighbours(lab, batch, "S0001")
    assert lab.having(batch, "provisional") == held
    assert (lab.release(batch).released, lab.release(batch).released) == (4, 0)
    assert {barcode for barcode, _, _ in told()} == set(lab.outcomes(batch)) - held - {"S0001"}
    assert fresh(batch).step == "retest"
    [retest] = lab.lay_out(batch)
    assert fresh(batch).step == "retest_results"
    lab.run(retest, {"S0001"})
    assert fresh(batch).step == "release"
    assert (lab.release(batch).released, fresh(batch).step) == (5, "done")


def test_a_suspect_that_retests_negative_waits_for_the_sign_off_of_its_pools(lab):
    batch, plate = grid(lab)
    lab.run(plate, {"S0001"})
    for _ in ("the suspect", "the other members"):
        lab.run(lab.lay_out(batch)[0])
    assert (lab.release(batch).waiting, lab.having(batch, "provisional")) == (1, {"S0001"})
    released = lab.release(batch, note="Carry-over from the control")
    assert (len(released.signed_off), released.waiting, fresh(batch).attention) == (2, 0, [])
    assert {item.note for item in SignOff.objects.all()} == {"Carry-over from the control"}


def test_a_positive_in_a_negative_pool_is_found_and_pointed_out(lab):
    batch, plate = grid(lab)
    lab.run(plate, {"S0001"}, but={"A1": "negative"})
    lab.run(lab.lay_out(batch)[0], {"S0001"})
    assert [(item["state"], item["specimens"]) for item in fresh(batch).attention] == [
        ("false_negative", ["S0001"])
    ]


def test_correcting_a_released_result_takes_a_supervisor_and_the_feed_tells_each_step(lab):
    batch, plate = singles(lab, 2)
    lab.finish(batch)
    cursor = release.feed().last().pk
    with pytest.raises(Forbidden, match="S0001"):
        lab.enter(plate, {"A1": "positive"}, reason="Misread")
    with pytest.raises(Forbidden, match="S0001"):
        voiding.void(user=lab.technician, plate=plate, reason="Contaminated")
    assert told(cursor) == []
    lab.enter(plate, {"A1": "positive"}, reason="Misread", user=lab.supervisor)
    row = rows(batch, "results")[0]
    assert (row["status"], row["released_at"], fresh(batch).counts["withdrawn"]) == ("withdrawn", "", 1)
    lab.release(batch)
    assert told(cursor) == [("S0001", "withdrawn", "negative"), ("S0001", "corrected", "positive")]
    row = rows(batch, "results")[0]
    assert (row["outcome"], row["status"], row["replaces"]) == ("positive", "corrected", "negative")


def test_new_evidence_withdraws_a_result_at_once_whoever_enters_it(lab):
    batch, plate = singles(lab, 1)
    lab.finish(batch)
    assert len(lab.run(plate, {"S0001"}, new_run=True).withdrawals) == 1
    assert (told()[-1], fresh(batch).step) == (("S0001", "withdrawn", "negative"), "release")


def test_a_released_result_keeps_the_words_that_it_was_released_with(lab):
    batch, plate = grid(lab)
    before = rows(lab.finish(batch), "results")
    voiding.void(user=lab.technician, plate=plate, positions=["A1"], reason="Contaminated")
    assert rows(batch, "results") == before


def test_a_negative_released_as_tested_alone_is_withdrawn_when_only_a_pool_supports_it(lab):
    batch, plate = grid(lab)
    lab.run(plate, {"S0001"}, but={"A1": "negative"})
    [retest] = lab.lay_out(batch)
    lab.run(retest, {"S0001"})
    lab.release(batch)
    well = retest.wells.get(position="B1")
    voiding.void(user=lab.supervisor, plate=retest, positions=["B1"], reason="Wrong tube")
    lab.release(batch)
    assert told()[-2:] == [(well.label, "withdrawn", "negative"), (well.label, "corrected", "negative")]
    assert release.feed().last().pool_size == 3


def test_only_what_the_page_showed_is_released_and_only_by_a_supervisor(lab):
    batch, plate = singles(lab, 1)
    lab.run(plate)
    seen = state.token(batch)
    lab.enter(plate, {"A1": "positive"}, reason="Misread")
    with pytest.raises(Conflict, match="changed after"):
        lab.release(batch, seen=seen)
    with pytest.raises(Forbidden):
        release.release_batch(user=lab.technician, batch=batch)
    assert lab.release(batch, seen=state.token(batch)).released == 1


def test_an_assay_can_ask_for_a_second_person_to_release(lab):
    batch, plate = singles(lab, 1, separate_releaser=True)
    lab.run(plate, user=lab.supervisor)
    with pytest.raises(Forbidden, match="second person"):
        lab.release(batch)
    assert release.release_batch(user=lab.admin, batch=batch).released == 1
