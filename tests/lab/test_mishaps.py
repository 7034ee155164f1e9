"""Voided wells, pools tested again, and closed tubes."""

import pytest

from labpool.lab.services.batching import batches, choosing, retests, transfers
from labpool.lab.services.entry import voiding
from labpool.lab.services.intake import specimens
from labpool.lab.services.setup import assays
from labpool.refusals import Conflict, Forbidden, Refusal
from tests.lab.bench import fresh, grid, neighbours, pool_wells, singles


def void(lab, plate, *positions, user=None):
    return voiding.void(user=user or lab.technician, plate=plate, positions=positions or None, reason="Spilt")


def close(lab, barcode, **options):
    return specimens.reject_specimen(
        user=lab.technician, specimen=lab.specimen(barcode), reason="Empty", **options
    )


def repeat(lab, batch, *labels):
    return retests.repeat_pools(user=lab.technician, batch=batch, labels=labels)


def attention(batch):
    return sorted(item["state"] for item in fresh(batch).attention)


def test_a_voided_pool_clears_nobody_and_can_be_made_again_as_it_was(lab):
    batch, plate = grid(lab)
    lab.run(plate)
    void(lab, plate, *pool_wells(batch, "S0001"))
    assert (lab.having(batch, "retest"), attention(batch)) == ({"S0001"}, ["invalid"] * 2)
    assays.edit_assay(user=lab.supervisor, assay=batch.assay, aliquot_volume=500)
    [again] = repeat(lab, batch, "pa01")
    steps = {(step.barcode, step.volume) for step in transfers.transfers_of(batch, "retest")}
    members = lab.contents(plate.wells.get(position="A1"))
    assert steps == {(barcode, 50) for barcode in members}
    assert (lab.having(batch, "pending"), lab.release(batch).waiting) == ({"S0001"}, len(members))
    with pytest.raises(Conflict, match="still awaits"):
        repeat(lab, batch, "PA01")
    lab.run(again)
    assert lab.release(batch).waiting == 0


def test_a_dropped_plate_sends_everyone_to_be_retested_and_takes_no_more_calls(lab):
    batch, plate = grid(lab)
    void(lab, plate)
    assert (len(lab.having(batch, "retest")), fresh(batch).step) == (9, "retest")
    with pytest.raises(Conflict, match="voided"):
        lab.enter(plate, {"A1": "negative"})


def test_what_cannot_be_voided_or_repeated_is_refused(lab):
    batch, plate = grid(lab)
    for position, message in {"G12": "is a control", "A9": "is empty", "Q1": "not a well"}.items():
        with pytest.raises(Refusal, match=message):
            void(lab, plate, "A1", position)
    with pytest.raises(Refusal, match="no pool PA09"):
        repeat(lab, batch, "PA09")
    with pytest.raises(Forbidden):
        void(lab, plate, user=lab.viewer)
    assert not plate.wells.exclude(voided_at=None).exists()


def test_two_invalid_attempts_mean_collect_again(lab):
    batch, plate = singles(lab, 1)
    lab.run(plate, but={"A1": "invalid"})
    void(lab, lab.lay_out(batch)[0])
    assert (lab.outcomes(batch), lab.release(batch).waiting) == ({"S0001": "invalid"}, 0)


def test_a_tube_closed_before_it_was_pooled_is_not_cleared_and_leaves_the_worksheet(lab):
    batch, plate = grid(lab)
    close(lab, "S0001")
    assert "S0001" not in {step.barcode for step in transfers.transfers_of(batch)}
    lab.run(plate)
    assert (lab.having(batch, "invalid"), len(lab.having(batch, "negative"))) == ({"S0001"}, 8)


def test_a_tube_closed_after_pooling_is_cleared_but_its_pool_is_not_made_again(lab):
    batch, plate = grid(lab)
    batches.mark_pooled(user=lab.technician, batch=batch)
    close(lab, "S0001")
    lab.run(plate, but={"A1": "invalid"})
    assert lab.outcomes(batch)["S0001"] == "negative"
    with pytest.raises(Conflict, match="S0001 is closed"):
        repeat(lab, batch, "PA01")


def test_a_pool_that_was_voided_unread_does_not_count_as_missed(lab):
    batch, plate = grid(lab)
    void(lab, plate, "A1")
    lab.finish(batch)
    assert not close(lab, "S0001").missed_pools
    assert lab.outcomes(batch)["S0001"] == "negative"


def test_closing_the_only_suspect_voids_its_well_and_leaves_its_pools_unexplained(lab):
    batch, plate = grid(lab)
    lab.run(plate, {"S0001"})
    [retest] = lab.lay_out(batch)
    close(lab, "S0001")
    assert retest.wells.get(position="A1").voided_at
    assert (lab.having(batch, "invalid"), attention(batch)) == ({"S0001"}, ["unexplained"] * 2)
    assert lab.having(batch, "retest") == neighbours(lab, batch, "S0001")
    lab.run(lab.lay_out(batch)[0])
    assert lab.release(batch).waiting == 0


def test_closing_a_tube_does_not_wipe_out_a_positive_that_its_well_has_shown(lab):
    batch, plate = singles(lab, 1)
    lab.enter(plate, {"A1": "positive"})
    close(lab, "S0001")
    assert lab.release(batch).released == 0
    lab.run(plate, {"S0001"})
    assert lab.outcomes(batch) == {"S0001": "positive"}


def test_a_rejected_specimen_waits_no_longer(lab):
    assay = lab.assay()
    lab.register(assay, 2)
    assert close(lab, "S0001").status == "rejected"
    assert [specimen.barcode for specimen in choosing.choose_specimens(assay)] == ["S0002"]
    with pytest.raises(Conflict, match="already closed"):
        close(lab, "S0001")
