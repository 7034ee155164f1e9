"""Whenever two records give a barcode to different subjects, no result goes out unasked."""

from dataclasses import replace
from datetime import UTC, date, datetime

import pytest

from labpool.formats.records import SubjectDetails
from labpool.lab.models import Message
from labpool.lab.services.batching import batches
from labpool.lab.services.deciding import holding
from labpool.lab.services.entry.discarding import discard_run
from labpool.lab.services.exchange import dismissing, receiving
from labpool.lab.services.intake.closing import reject_tube
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.lab.services.intake.further_assays import add_assay
from labpool.refusals import Refusal
from tests.exchange.analyser_driver import confirm, inbox, now, upload
from tests.exchange.doubts import findings, looked_back_on
from tests.exchange.exchange_driver import later
from tests.exchange.test_orders import OTHER
from tests.formats.messages.messages import PID, cobas_said, order

JO = SubjectDetails("P1", "Doe", "Jo", date(1980, 2, 29), "female")


def is_held(lab):
    return holding.standing_holds(lab.specimen("T1")).exists()


@pytest.mark.parametrize("action", ["XO", "NW"])
@pytest.mark.parametrize("pid", [PID, OTHER])
def test_an_order_that_named_nobody_names_another_subject_later(ward, lab, action, pid):
    ward.order("T1", pid="PID|1")
    ward.scan("T1", subject=JO)
    receipt = ward.send(order(action=action, pid=pid))
    assert bool(receipt.fault) == is_held(lab) == (pid == OTHER)


def test_adding_an_assay_meets_its_own_subjects_order_and_refuses_anothers(ward, lab):
    for barcode in ("T1", "T2"):
        ward.scan(barcode, subject=JO)
    lab.finish(ward.batch())
    ward.order("T1", "FLU", "N1")
    ward.order("T2", "FLU", "N2", pid=OTHER)
    add_assay(user=lab.technician, specimen=lab.specimen("T1"), assay=ward.flu)
    with pytest.raises(Refusal, match="for a subject with another identifier"):
        add_assay(user=lab.technician, specimen=lab.specimen("T2"), assay=ward.flu)
    assert ward.states() == [("T1", "FLU", "received"), ("T2", "FLU", "expected")]


@pytest.mark.parametrize("state", ["closed", "withdrawn", "released"])
def test_an_order_disputes_a_tube_until_its_result_is_out(ward, lab, state):
    ward.scan("T1", subject=JO)
    batch = ward.batch()
    lab.run(plate := lab.plates(batch)[0], {"T1"})
    if state == "closed":
        reject_tube(user=lab.technician, specimen=lab.specimen("T1"), reason="Used up")
    else:
        lab.release(batch)
    if state == "withdrawn":
        discard_run(user=lab.supervisor, plate=plate, number=1, reason="To be run again")
    ward.order("T1", pid=OTHER)
    assert is_held(lab) == (state != "released")


@pytest.mark.parametrize(
    "steps", ["refuse scan", "refuse bare correct", "refuse bare order", "refuse order bare"]
)
@pytest.mark.parametrize("pid", [PID, OTHER])
def test_a_refused_order_counts_though_the_tube_gets_its_subject_later(ward, lab, steps, pid):
    actions = {
        "refuse": lambda: ward.send(order(test="UNKNOWN", number="N2", pid=pid)),
        "scan": lambda: ward.scan("T1", subject=JO),
        "bare": lambda: ward.scan("T1"),
        "correct": lambda: correct_specimen(user=lab.technician, specimen=lab.specimen("T1"), subject=JO),
        "order": lambda: ward.order("T1"),
    }
    for step in steps.split():
        actions[step]()
        receiving.dismiss(user=lab.technician, messages=Message.objects.all())
    assert is_held(lab) == (pid == OTHER)


@pytest.mark.parametrize("why", ["it is old", "its own tube came"])
def test_a_refused_order_holds_no_later_tube_with_its_barcode(ward, lab, why):
    ward.send(order(test="UNKNOWN", pid=OTHER))
    if why == "its own tube came":
        ward.scan("T1", subject=SubjectDetails("P2"))
        lab.finish(ward.batch())
    with later(days=15 if why == "it is old" else 1):
        ward.scan("T1", subject=JO, reuse=True)
    assert not is_held(lab)


@pytest.mark.parametrize("is_confirmed_first", [False, True])
def test_an_analyser_sends_the_same_result_again_for_another_patient(ward, lab, assay, is_confirmed_first):
    ward.scan("T1", subject=JO)
    ward.batch()
    message = cobas_said("T1", "Detected", now())
    first, second = (message.replace(b"\rSPM", f"\r{pid}\rSPM".encode()) for pid in (PID, OTHER))
    upload(lab, first)
    if is_confirmed_first:
        confirm(lab)
        assert not is_held(lab)
    upload(lab, second)
    if not is_confirmed_first:
        confirm(lab)
    assert is_held(lab)


@pytest.mark.parametrize(
    ("changes", "holds"),
    [
        ({"family_name": "Jones", "given_name": "Bob"}, True),
        ({"family_name": "Jones", "birth_date": date(1990, 1, 1)}, True),
        ({"family_name": "Jones", "given_name": "Bob", "identifier": "P2"}, False),
        ({"family_name": "Dow"}, False),
        ({"family_name": "Jo", "given_name": "Doe"}, False),
    ],
)
def test_another_persons_name_under_the_old_identifier_is_held(ward, lab, changes, holds):
    ward.order("T1")
    ward.scan("T1")
    correct_specimen(user=lab.technician, specimen=lab.specimen("T1"), subject=replace(JO, **changes))
    assert is_held(lab) == holds


def test_a_late_cancellation_is_in_the_review_of_the_tubes_other_assay(ward, lab):
    ward.order("T1")
    ward.scan("T1", ward.flu)
    ward.batch()
    other = batches.make_batch(user=lab.technician, assay=ward.flu, method="individual", prevalence=0.02)
    assert ward.send(order(action="CA")).fault
    assert "order_cancelled" in findings(other)


def test_a_rejected_tube_that_comes_again_is_told_of_its_lost_order(ward, lab):
    ward.order("T1")
    ward.scan("T1")
    reject_tube(user=lab.technician, specimen=lab.specimen("T1"), reason="By mistake")
    assert "neither that order nor its subject" in ward.scan("T1", reuse=True).warnings[0]


@pytest.mark.parametrize(
    "message", [order(action="CA"), order("T2", action="XO")], ids=["cancelled", "moved"]
)
def test_the_order_that_named_a_tube_on_arrival_is_taken_back(ward, lab, message):
    ward.order("T1")
    ward.scan("T1", ward.flu)
    flu = batches.make_batch(user=lab.technician, assay=ward.flu, method="individual", prevalence=0.02)
    lab.finish(flu, {"T1"})
    assert not ward.send(message).fault
    assert looked_back_on() == ["T1"]


@pytest.mark.parametrize("pid", [PID, OTHER])
def test_another_day_of_collection_does_not_hide_another_subject(ward, lab, pid):
    ward.order("T1", pid=pid)
    ward.scan("T1", subject=JO, collected_at=datetime(2026, 3, 9, 9, tzinfo=UTC))
    assert is_held(lab) == (pid == OTHER)


def test_an_analysers_other_patient_counts_for_a_tube_that_is_only_pooled(ward, lab, assay):
    ward.scan("T1", subject=JO)
    ward.scan("T2")
    ward.batch("single")
    upload(lab, cobas_said("T1", "Not detected", now()).replace(b"\rSPM", f"\r{OTHER}\rSPM".encode()))
    dismissing.dismiss(user=lab.technician, ids=[inbox()[0].result.pk], reason="No well")
    assert is_held(lab)


def test_a_name_that_is_replaced_in_two_saves_is_held_too(ward, lab):
    ward.scan("T1", subject=JO)
    for subject, holds in (
        (jones := replace(JO, family_name="Jones"), False),
        (replace(jones, given_name="Bob"), True),
    ):
        correct_specimen(user=lab.technician, specimen=lab.specimen("T1"), subject=subject)
        assert is_held(lab) == holds


def test_a_refused_order_that_was_sent_again_for_the_right_tube_holds_nothing(ward, lab):
    ward.send(order(test="UNKNOWN", number="N2", pid=OTHER))
    ward.order("T2", number="N2", pid=OTHER)
    ward.scan("T1", subject=JO)
    assert not is_held(lab)


def test_clearing_the_name_is_held_and_filling_a_gap_is_no_first_save(ward, lab):
    ward.scan("T1", subject=replace(JO, birth_date=None, sex=""))
    for subject in (JO, replace(JO, family_name="Dow"), SubjectDetails("P1")):
        assert not is_held(lab)
        correct_specimen(user=lab.technician, specimen=lab.specimen("T1"), subject=subject)
    assert is_held(lab)


def test_an_ordered_tube_that_was_given_to_another_subject_is_in_the_review(ward, lab):
    ward.order("T1")
    ward.scan("T1")
    batch = ward.batch()
    for subject, is_shown in ((SubjectDetails("P2"), True), (JO, False)):
        correct_specimen(user=lab.technician, specimen=lab.specimen("T1"), subject=subject)
        assert ("subject_changed" in findings(batch)) == is_shown
