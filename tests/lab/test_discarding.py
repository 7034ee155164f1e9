import pytest

from labpool.lab.services.batching import batches
from labpool.lab.services.batching.batches import cancel_batch
from labpool.lab.services.bench import guide
from labpool.lab.services.entry import voiding
from labpool.lab.services.entry.discarding import discard_run
from labpool.lab.services.entry.results_import import import_results
from labpool.lab.services.inbox import inbox
from labpool.refusals import Conflict, Forbidden, Refusal
from tests.lab.bench import batch_of_waiting, export, findings, fresh, grid, released, singles

OTHERS = export({"A1": 21.5, "B1": None})


def discard(lab, plate, number=1, **options):
    return discard_run(
        **{"user": lab.technician, "reason": "Wrong plate"} | options, plate=plate, number=number
    )


def test_a_wrong_import_is_taken_back_and_the_file_goes_to_its_true_plate(lab):
    batch, plate = singles(lab, 2)
    other, true_plate = singles(lab, 2, assay=batch.assay, prefix="T")
    lab.import_file(plate, OTHERS)
    preview = discard(lab, plate, preview=True)
    assert [(item.barcode, item.before, item.after) for item in preview] == [
        ("S0001", "positive", "pending"),
        ("S0002", "negative", "pending"),
    ]
    with pytest.raises(Conflict, match="discard that run first"):
        lab.import_file(true_plate, OTHERS)
    assert discard(lab, plate) == preview
    assert (fresh(batch).step, batch.tests_used) == ("pooling", 0)
    lab.import_file(true_plate, OTHERS)
    assert lab.import_file(plate, export({"A1": None, "B1": 30})).run == 2
    assert (lab.having(batch, "positive"), lab.having(other, "positive")) == ({"S0002"}, {"T0001"})
    assert "Wrong plate”. It had a signal in A1 (S0001)" in findings(batch)["discarded_run"]
    assert lab.release(batch).waiting == 0


def test_after_it_the_plate_is_as_if_it_had_not_been_read(lab):
    batch, plate = singles(lab, 2)
    lab.import_file(plate, OTHERS)
    discard(lab, plate)
    assert guide.scan(user=lab.technician, plate=plate, barcode="S0001").result == "recorded"
    assert batches.cancel_batch(user=lab.technician, batch=batch, reason="Wrong rack").is_cancelled


def test_a_file_from_the_inbox_waits_there_again(lab):
    _, plate = singles(lab, 2)
    item = inbox.receive(name="run.csv", stamp="1", data=OTHERS.encode())
    inbox.give_plate(user=lab.technician, item=item, barcode=plate.barcode)
    import_results(user=lab.technician, plate=plate, upload=item.upload)
    assert not inbox.waiting()
    discard(lab, plate)
    assert [(waiting.name, waiting.plate) for waiting in inbox.waiting()] == [("run.csv", None)]


@pytest.mark.parametrize("how", ["discard", "void"])
def test_withdrawing_released_results_is_previewed_and_takes_a_supervisor(lab, how):
    batch, plate = singles(lab, 2)
    lab.finish(batch)

    def act(user, **options):
        if how == "void":
            return voiding.void(user=user, plate=plate, reason="Contaminated", **options)
        return discard(lab, plate, user=user, **options)

    assert [change.withdrawn for change in act(lab.technician, preview=True)] == [True, True]
    with pytest.raises(Forbidden, match="S0001 and S0002"):
        act(lab.technician)
    assert len(released(batch)) == 2
    act(lab.supervisor)
    assert released(batch) == set()


def test_what_cannot_be_discarded_or_added_to_is_refused(lab):
    _, plate = singles(lab, 2)
    lab.run(plate)
    for options in ({"number": 2}, {"reason": " "}, {"user": lab.viewer}, {"version": 0}):
        with pytest.raises(Refusal):
            discard(lab, plate, **options)
    discard(lab, plate)
    with pytest.raises(Conflict, match="already discarded"):
        discard(lab, plate)
    with pytest.raises(Conflict, match="is discarded"):
        lab.run(plate, run=1)


def test_a_new_run_that_is_sent_again_under_its_key_is_the_same_run(lab):
    _, plate = singles(lab, 2)
    assert [lab.run(plate, new_run=True, request_key=key).run for key in ("a", "a", "b", "a")] == [1, 1, 2, 1]
    assert [lab.import_file(plate, OTHERS, new_run=True, request_key="c").run for _ in "12"] == [3, 3]


@pytest.mark.parametrize("method", ["individual", "single"])
def test_a_discarded_signal_follows_its_specimen_out_of_a_cancelled_batch(lab, method):
    first = lab.batch(4, method=method, prevalence=0.01)
    [plate] = lab.plates(first)
    lab.run(plate, {"S0001"})
    discard(lab, plate)
    cancel_batch(user=lab.technician, batch=first, reason="Start again")
    again = batch_of_waiting(lab, first.assay)
    label = plate.wells.get(position="A1").label
    assert f"run 1 of {plate} had a signal in {label}, and was" in findings(again)["earlier_signal"]
    assert findings(lab.batch(4, assay=first.assay, prefix="T")) == {}


def test_a_retest_that_a_discarded_run_asked_for_can_be_voided(lab):
    batch, plate = grid(lab)
    lab.run(plate, {"S0001"})
    [retest] = lab.lay_out(batch)
    client, way_out = lab.client(), f"/plates/{retest}/wells/A1/void/"
    assert way_out not in client.get(batch.get_absolute_url()).text
    discard(lab, plate)
    lab.run(plate)
    assert way_out in client.get(batch.get_absolute_url()).text
    client.post(way_out, {"reason": "Not needed"})
    assert lab.release(batch).released == 9
