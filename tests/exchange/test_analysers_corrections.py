"""Results that an analyser takes back, or whose tests and targets get other meanings."""

import pytest

from labpool.formats.records import SpecimenRow
from labpool.lab.services.batching import batches
from labpool.lab.services.deciding import review
from labpool.lab.services.exchange import sample_results
from labpool.lab.services.intake import registration
from labpool.lab.services.setup import assays
from labpool.refusals import Conflict
from tests.exchange.analyser_driver import confirm, inbox, now, said, upload
from tests.exchange.doubts import looked_back_on
from tests.exchange.exchange_driver import COBAS, later
from tests.exchange.test_between_features import dismiss, holds
from tests.formats.messages.messages import cobas, cobas_said, obx

NEGATIVES = {"S0001": "Not detected", "S0002": "Not detected"}


def test_a_negative_that_the_analyser_corrects_to_invalid_is_held(lab, batch):
    said(lab, **NEGATIVES)
    confirm(lab)
    upload(lab, cobas("S0001", obx("ST", "HIV", "1", "Invalid", status="C", at=now())))
    assert holds(batch) == [("result_waiting", 1)]


@pytest.fixture
def duplex(lab, ward):
    assay = lab.assay(analytes=[{"name": "A"}, {"name": "B"}])
    name_targets(lab, assay, "B", "A")
    return lab.batch(2, assay=assay, method="individual")


def name_targets(lab, assay, first, second):
    sample_results.name_test(user=lab.supervisor, assay=assay, analytes={"T1": first, "T2": second}, **COBAS)


def say_both(lab, sample, first, second):
    upload(lab, cobas(sample, obx("ST", "T1", "1", first, at=now()), obx("ST", "T2", "1", second, at=now())))


@pytest.mark.parametrize("is_out", [False, True])
def test_results_confirmed_under_swapped_targets_are_referred_once_that_is_corrected(lab, duplex, is_out):
    say_both(lab, "S0001", "Detected", "Not detected")
    say_both(lab, "S0002", "Not detected", "Not detected")
    confirm(lab)
    name_targets(lab, duplex.assay, "B", "A")
    assert holds(duplex) == []
    if is_out:
        lab.release(duplex)
    name_targets(lab, duplex.assay, "A", "B")
    assert (holds(duplex), set(looked_back_on())) == (
        ([], {"S0001"}) if is_out else ([("supervisor", 1)], set())
    )


def test_a_result_for_a_batch_from_before_an_analyte_was_renamed_says_what_to_do(lab, duplex):
    renamed = assays.edit_assay(
        user=lab.supervisor, assay=duplex.assay, analytes=[{"name": "A2"}, {"name": "B"}]
    )
    name_targets(lab, renamed, "A2", "B")
    say_both(lab, "S0001", "Not detected", "Not detected")
    assert "keeps its own analytes. Enter the result by hand" in inbox()[0].obstacle


def test_results_are_held_once_their_test_is_given_to_another_assay(lab, ward, batch):
    said(lab, **NEGATIVES)
    confirm(lab)
    [name] = ward.flu.rules.analyte_names
    sample_results.name_test(user=lab.supervisor, assay=ward.flu, analytes={"HIV": name}, **COBAS)
    assert holds(batch) == []  # one test may serve two assays
    sample_results.forget_test(user=lab.supervisor, meaning=batch.assay.analyser_tests.get())
    assert holds(batch) == [("supervisor", 2)]


def test_a_correction_is_not_taken_for_the_first_result_of_the_next_tube_with_its_barcode(lab, assay, batch):
    said(lab, **NEGATIVES)
    confirm(lab)
    lab.release(batch)
    registration.register(user=lab.technician, assay=assay, rows=[SpecimenRow("S0001")], reuse=True)
    batches.make_batch(user=lab.technician, assay=assay, method="individual")
    upload(lab, cobas("S0001", obx("ST", "HIV", "1", "Detected", status="C", at=now())))
    with pytest.raises(Conflict, match="may be the earlier tube's"):
        confirm(lab)
    dismiss(lab)
    assert looked_back_on() == ["S0001"]


def correct_to(lab, word):
    upload(lab, cobas("S0001", obx("ST", "HIV", "1", word, status="C", at=now())))


@pytest.mark.parametrize("word", ["Not detected", "Invalid"])
@pytest.mark.parametrize("steps", ["confirm correct", "confirm correct dismiss", "correct confirm"])
def test_a_positive_that_the_analyser_takes_back_is_held(lab, batch, steps, word):
    said(lab, S0001="Detected", S0002="Detected")
    first = inbox()
    for step in steps.split():
        {
            "confirm": lambda: confirm(lab, first, despite_doubts=[match.result.pk for match in first]),
            "correct": lambda: correct_to(lab, word),
            "dismiss": lambda: dismiss(lab),
        }[step]()
    [hold] = review.review(batch).holds
    assert (hold.barcodes, lab.release(batch).released) == (["S0001"], 1)
    assert word.lower() in hold.message.lower()


@pytest.mark.parametrize(("word", "doubted"), [("Not detected", ["S0001"]), ("Detected", [])])
def test_a_released_positive_that_the_analyser_takes_back_is_looked_back_on(lab, batch, word, doubted):
    said(lab, S0001="Detected", S0002="Not detected")
    confirm(lab)
    lab.release(batch)
    correct_to(lab, word)
    assert looked_back_on() == doubted


@pytest.mark.parametrize("how", ["W", "D", "whole test"])
def test_a_released_positive_is_taken_back_in_other_words(lab, batch, how):
    said(lab, S0001="Detected", S0002="Not detected")
    confirm(lab)
    lab.release(batch)
    with later(hours=1):
        if how == "whole test":
            upload(
                lab, cobas_said("S0001", "Not detected", now()).replace(b"HIV^L", b"HIV^L" + b"|" * 21 + b"C")
            )
        else:
            upload(lab, cobas("S0001", obx("ST", "HIV", "1", "Detected", status=how, at=now())))
    assert looked_back_on() == ["S0001"]


def test_a_positive_that_is_typed_after_the_analyser_took_it_back_is_held(lab, batch):
    said(lab, S0001="Detected")
    correct_to(lab, "Not detected")
    lab.run(lab.plates(batch)[0], ["S0001"])
    assert holds(batch) == [("supervisor", 1)]


def test_a_positive_and_its_correction_that_are_confirmed_together_are_held(lab, batch):
    said(lab, S0001="Detected")
    correct_to(lab, "Not detected")
    confirm(lab, despite_doubts=[match.result.pk for match in inbox()])
    assert holds(batch) == [("supervisor", 1)]
