"""What a sender has said against a tube comes before a supervisor."""

from datetime import UTC, datetime

import pytest

from labpool.formats.records import SubjectDetails
from labpool.lab.models import Manifest, Message, Order, Specimen
from labpool.lab.services.deciding import holding, look_back, review
from labpool.lab.services.exchange import orders, partners, receiving
from labpool.lab.services.intake import changes, registration
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.lab.services.intake.further_assays import add_assay
from labpool.refusals import Conflict
from tests.exchange.doubts import findings, looked_back_on
from tests.exchange.test_between_features import holds, type_negatives
from tests.exchange.test_deliveries import released
from tests.exchange.test_orders import OTHER
from tests.formats.messages.messages import PID, order
from tests.tubes.desk import import_text
from tests.web.pages import hidden_fields, text_of


@pytest.mark.parametrize(
    "message",
    [
        order(action="XO", pid=OTHER),
        order(number="N2", pid=OTHER),
        order(test="UNKNOWN", number="N2", pid=OTHER),
        order("", action="CA", pid=OTHER),
        order("T2", action="XO"),
        order(action="XO", pid=OTHER).replace(b"202603010800+0100", b"2026-03-01"),
        order(action="RO", pid=OTHER),
    ],
    ids=["changed", "new", "unknown test", "cancelled", "another tube", "bad date", "unknown action"],
)
def test_a_refused_message_that_disputes_a_tube_holds_it_until_a_supervisor_answers(ward, lab, message):
    ward.order("T1")
    ward.scan("T1")
    batch = ward.batch()
    type_negatives(lab, batch)
    assert ward.send(message).fault
    receiving.dismiss(user=lab.technician, messages=Message.objects.all())
    specimen = lab.specimen("T1")
    assert lab.release(batch).waiting == 1
    assert "Held for a supervisor: WARD says" in text_of(lab.client().get(specimen.get_absolute_url()))
    assert holding.standing_holds(add_assay(user=lab.technician, specimen=specimen, assay=ward.flu))
    [hold] = review.review(batch).holds
    lab.client(lab.supervisor).post(f"/specimens/{specimen.pk}/hold/lift/", {"why": hold.message})
    ward.send(message)
    assert lab.release(batch).released == 1


def test_a_refusal_that_disputes_no_subject_holds_nothing(ward, lab):
    ward.order("T1")
    ward.scan("T1")
    batch = ward.batch()
    assert ward.send(order(action="CA")).fault
    type_negatives(lab, batch)
    assert lab.release(batch).released == 1


@pytest.mark.parametrize("withdraw", [False, True])
def test_a_dispute_after_the_release_is_looked_back_on(ward, lab, withdraw):
    batch = released(ward, "T1")
    ward.send(order("T1", number="T1", action="XO", pid=OTHER))
    assert looked_back_on() == ["T1"]
    look_back.settle(user=lab.supervisor, batch=batch, withdraw=withdraw, reason="Read the label")
    assert holding.standing_holds(lab.specimen("T1")).exists() == withdraw
    assert lab.release(batch).released == 0


def subjects_of_waiting():
    return {item.subject and item.subject.identifier for item in Specimen.objects.filter(status="waiting")}


@pytest.mark.parametrize("was_imported", [False, True])
def test_an_order_that_another_disputes_meets_no_tube_by_itself(ward, lab, was_imported):
    ward.order("T1")
    if was_imported:
        registration.import_specimens(
            user=lab.technician, assay=ward.covid, upload=lab.upload("barcode\nT1\n")
        )
    ward.send(order(number="N2", pid=OTHER))
    if was_imported:
        changes.undo_manifest(user=lab.technician, manifest=Manifest.objects.get())
    assert "gave this barcode to another subject" in ward.scan("T1").warnings[0]
    assert subjects_of_waiting() == {None}
    orders.join_order(user=lab.supervisor, order=orders.needing_attention().get())
    assert subjects_of_waiting() == {"P1"}


@pytest.mark.parametrize("label", [None, "P2", "P1"])
def test_an_order_that_was_parted_from_its_tube_returns_only_to_its_own_subject(ward, lab, label):
    ward.order("T1")
    ward.scan("T1")
    correct_specimen(user=lab.technician, specimen=lab.specimen("T1"), subject=SubjectDetails("P2"))
    lab.finish(ward.batch())
    ward.order("T1", "FLU", "N2")
    warnings = ward.scan("T1", ward.flu, subject=label and SubjectDetails(label)).warnings
    assert (subjects_of_waiting(), bool(warnings)) == ({label}, label != "P1")
    assert {state for *_, state in ward.states()} == {"received" if label == "P1" else "expected"}


def test_an_order_of_another_day_gives_no_subject_then_or_later(ward, lab):
    ward.order("T1")
    warnings = ward.scan("T1", collected_at=datetime(2026, 3, 9, 9, tzinfo=UTC)).warnings
    assert "day of collection is not the tube's" in warnings[0]
    ward.scan("T1", ward.flu)
    ward.send(order("T1", "FLU", "N2").replace(b"202603010800+0100", b""))
    assert (subjects_of_waiting(), orders.needing_attention().count()) == ({None}, 2)
    ward.send(order("T1", action="XO").replace(b"202603010800", b"202603091000"))
    assert (subjects_of_waiting(), Order.objects.get(number="N1").state) == ({"P1"}, "received")


def test_a_subject_that_only_a_cancelled_order_gave_holds_the_tubes_other_results(lab, ward):
    ward.scan("T1")
    ward.order("T1", "FLU")
    ward.order("T1", "FLU", action="CA", id="2")
    batch = ward.batch()
    lab.run(lab.plates(batch)[0])
    assert holds(batch) == [("supervisor", 1)]


@pytest.mark.parametrize("first", ["covid", "flu"])
@pytest.mark.parametrize("by", ["supervisor", "sender"])
def test_undoing_a_manifest_and_importing_it_again_lifts_no_hold(lab, ward, by, first):
    text = "barcode,Patient ID\nT1,WRONG\nT2,OTHER"
    import_text(lab, getattr(ward, first), text)
    if by == "sender":
        assert ward.send(order("T1")).fault
    else:
        holding.hold_specimen(user=lab.supervisor, specimen=lab.specimen("T1"), reason="Label")
    changes.undo_manifest(user=lab.technician, manifest=Manifest.objects.get())
    import_text(lab, ward.covid, text)
    batch = ward.batch()
    lab.run(lab.plates(batch)[0])
    assert [hold.barcodes for hold in review.review(batch).holds] == [["T1"]]


@pytest.mark.parametrize("barcode", ["T1", ""])
def test_a_cancellation_that_comes_too_late_is_in_the_review(ward, lab, barcode):
    for name in ("T1", "T2"):
        ward.order(name, number=name)
        ward.scan(name)
    batch = ward.batch()
    assert "order_cancelled" not in findings(batch)
    assert ward.send(order(barcode, number="T1", action="CA")).fault
    receiving.dismiss(user=lab.technician, messages=Message.objects.all())
    [finding] = [item for item in review.review(batch).findings if item.kind == "order_cancelled"]
    assert finding.message.startswith("The order for T1 was cancelled")


@pytest.mark.parametrize(
    ("message", "subject"),
    [
        (order("T2", "UNKNOWN", action="XO"), None),
        (order("", action="XO", pid=OTHER), None),
        (order(action="CA") + b"ORC|NW|N2\rOBR|1|N2||UNKNOWN\rSPM|1|T2\r", None),
        (order("T1", "UNKNOWN", action="XO"), "P1"),
    ],
    ids=["moved", "another subject", "cancelled", "only another test"],
)
def test_an_order_whose_change_was_refused_meets_no_tube_by_itself(ward, message, subject):
    ward.order("T1")
    assert ward.send(message).fault
    assert (bool(ward.scan("T1").warnings), subjects_of_waiting()) == (subject is None, {subject})
    ward.order("T1", action="XO", id="3")
    assert subjects_of_waiting() == {"P1"}


def try_again_with_the_code(ward, lab, refused):
    tests = {"COV": "COVID", "NEW": "COVID"}
    partners.save_sender(user=lab.admin, sender=ward.sender, application="WARD", tests=tests)
    [receipt] = receiving.retry(user=lab.technician, messages=[refused.message])
    ward.scan("T1")
    return receipt


def test_an_old_change_that_is_tried_again_does_not_undo_a_newer_one(ward, lab):
    ward.order("T1")
    refused = ward.send(order("T1", "NEW", action="XO", pid=OTHER))
    ward.order("T1", action="XO", pid=PID.replace("P1", "P3"))
    assert "out of date" in try_again_with_the_code(ward, lab, refused).message.note
    assert subjects_of_waiting() == {"P3"}


def test_an_order_that_is_tried_again_without_its_cancellation_is_in_doubt(ward, lab):
    refused = ward.send(order("T1", "NEW"))
    assert ward.send(order("T1", "NEW", action="CA")).fault
    assert not try_again_with_the_code(ward, lab, refused).fault
    assert subjects_of_waiting() == {None}


def test_a_look_back_is_not_settled_from_a_page_that_lacks_the_latest_doubt(ward, lab):
    batch, client = released(ward, "T1"), lab.client(lab.supervisor)
    ward.send(order("T1", number="T1", action="XO", pid=OTHER))
    opened = hidden_fields(client.get("/look-back/"))
    ward.send(order("T2", number="T1", action="XO"))
    answer = {"specimen": lab.specimen("T1").pk, "reason": "Read the label"}
    client.post(f"/batches/{batch.pk}/look-back/", opened | answer)
    assert looked_back_on() == ["T1"]
    client.post(f"/batches/{batch.pk}/look-back/", hidden_fields(client.get("/look-back/")) | answer)
    assert looked_back_on() == []


def test_an_order_whose_cancellation_came_first_is_in_doubt(ward):
    assert ward.send(order(action="CA")).fault
    ward.order("T1")
    assert (bool(ward.scan("T1").warnings), subjects_of_waiting()) == (True, {None})


def test_a_review_that_was_open_when_a_cancellation_came_is_stale(ward, lab):
    ward.order("T1")
    ward.scan("T1")
    type_negatives(lab, batch := ward.batch())
    seen = review.review(batch).state
    ward.send(order(action="CA"))
    with pytest.raises(Conflict, match="changed after this page"):
        lab.release(batch, seen=seen)
