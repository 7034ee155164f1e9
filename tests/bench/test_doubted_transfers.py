"""The record gives reason to doubt that a tube reached its well."""

import pytest

from labpool.lab.services.batching import batches, retests, transfers
from labpool.lab.services.bench import guide, vouching
from labpool.lab.services.deriving import state
from labpool.lab.services.intake import specimens
from labpool.refusals import Conflict
from tests.lab.bench import CONTROLS, findings, fresh, grid, held, released, singles
from tests.web.pages import text_of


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
    text = text_of(client.get(batch.get_absolute_url()))
    assert all(words in text for words in ("did not see these tubes go in", "S0005"))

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
    vouching.confirm_transfers(user=lab.technician, batch=batch)
    assert lab.release(batch).released == 1


def scan(lab, plate, barcodes):
    for barcode in sorted(barcodes):
        guide.scan(user=lab.technician, plate=plate, barcode=barcode)


def second_batch(lab, first, plate):
    return lab.batch(9, assay=first.assay, prefix="T", prevalence=0.01, plate=plate.barcode)


def mark_pooled(lab, batch):
    batches.mark_pooled(user=lab.technician, batch=batch)


def test_a_batch_that_the_guide_never_saw_on_a_shared_plate_is_held_even_if_marked_as_pooled(lab):
    first, plate = grid(lab)
    second = second_batch(lab, first, plate)
    scan(lab, plate, lab.outcomes(first))
    mark_pooled(lab, second)
    lab.run(plate)
    assert (lab.release(first).waiting, lab.release(second, note="Looks fine").released) == (0, 0)
    assert held(second) == {"not_pipetted": set(lab.outcomes(second))}


def test_a_scan_that_was_undone_still_shows_that_the_guide_was_used(lab):
    batch, plate = singles(lab, 1)
    scan(lab, plate, ["S0001"])
    guide.undo(user=lab.technician, plate=plate, barcode="S0001")
    lab.run(plate)
    assert (lab.release(batch).released, held(batch)) == (0, {"not_pipetted": {"S0001"}})


@pytest.mark.parametrize(
    ("steps", "is_held"),
    [
        ("lay read", False),
        ("lay done read", False),
        ("done lay read", True),
        ("done lay second_done read", False),
        ("done lay controls second_done read", True),
    ],
)
def test_wells_laid_out_after_the_plate_was_called_done_need_a_word_of_their_own(lab, steps, is_held):
    first, plate = grid(lab)
    for step in steps.split():
        if step == "lay":
            second = second_batch(lab, first, plate)
        elif step.endswith("done"):
            mark_pooled(lab, first if step == "done" else second)
        else:
            lab.enter(plate, CONTROLS, rest_negative=step == "read")
    assert (lab.release(first).waiting, lab.release(second).waiting) == (0, 9 * is_held)
    vouching.confirm_transfers(user=lab.technician, batch=second)
    assert lab.release(second).waiting == 0


def test_retests_laid_onto_a_plate_that_was_called_done_are_held_too(lab):
    earlier, plate = singles(lab, 1, prefix="T")
    lab.run(plate, but={"A1": "invalid"})
    batch, plate = singles(lab, 1, assay=earlier.assay)
    mark_pooled(lab, batch)
    lab.lay_out(earlier, plate=plate.barcode)
    lab.run(plate)
    assert (held(batch), held(earlier)) == ({}, {"not_pipetted": {"T0001"}})


@pytest.mark.parametrize("order", ["scan done close", "done scan close", "done close scan"])
def test_marking_the_batch_as_pooled_does_not_clear_an_empty_tube_that_the_guide_never_saw(lab, order):
    batch, plate = grid(lab)
    steps = {
        "scan": lambda: scan(lab, plate, set(lab.outcomes(batch)) - {"S0005"}),
        "done": lambda: mark_pooled(lab, batch),
        "close": lambda: specimens.reject_specimen(
            user=lab.technician, specimen=lab.specimen("S0005"), reason="Empty"
        ),
    }
    for step in order.split():
        steps[step]()
    lab.run(plate)
    lab.release(batch)
    assert not batch.outcomes.filter(
        specimen__barcode="S0005", value="negative", standing="released"
    ).exists()
    vouching.deny_transfers(user=lab.technician, batch=batch)
    assert (lab.release(batch).waiting, lab.having(batch, "invalid")) == (0, {"S0005"})


def test_whoever_closes_a_tube_can_still_say_that_it_was_pooled(lab, batch):
    specimens.reject_specimen(
        user=lab.technician, specimen=lab.specimen("S0005"), reason="Spilt", pooled=True
    )
    assert (lab.release(batch).waiting, lab.outcomes(batch)["S0005"]) == (0, "negative")
    assert "S0005" in findings(batch)["confirmed_transfers"]


def test_a_tube_that_was_left_out_is_tested_alone(lab, batch):
    vouching.deny_transfers(user=lab.technician, batch=batch, barcodes=["s0005"])
    assert [(row.barcode, row.reason) for row in retests.retest_list(batch)] == [
        ("S0005", "It was left out of a pool")
    ]
    [plate] = lab.lay_out(batch)
    assert [step.barcode for step in transfers.transfers_of(batch, "retest")] == ["S0005"]
    lab.run(plate, {"S0005"})
    assert (lab.release(batch).waiting, lab.having(batch, "positive")) == (0, {"S0005"})
    assert fresh(batch).attention == []


def test_pools_that_were_never_filled_are_voided_and_can_be_made_again(lab):
    first, plate = grid(lab)
    mark_pooled(lab, first)
    second = second_batch(lab, first, plate)
    lab.run(plate)
    vouching.deny_transfers(user=lab.technician, batch=second)
    labels = [item["pool"] for item in fresh(second).attention if item["state"] == "invalid"]
    [again] = retests.repeat_pools(user=lab.technician, batch=second, labels=labels)
    lab.run(again)
    assert (len(labels), lab.release(second).released) == (6, 9)


def test_only_the_tubes_that_were_shown_are_vouched_for_and_the_supervisor_sees_it(lab, batch):
    seen = state.token(batch)
    with pytest.raises(Conflict, match="No transfer of S0004 is in doubt"):
        vouching.confirm_transfers(user=lab.technician, batch=batch, barcodes=["S0004", "S0005"])
    vouching.confirm_transfers(user=lab.technician, batch=batch, seen=seen)
    with pytest.raises(Conflict, match="changed after"):
        lab.release(batch, seen=seen)
