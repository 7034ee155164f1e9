from datetime import UTC, date, datetime

import pytest

from labpool.accounts.models import AuditEntry
from labpool.formats.messages.acks import Fault
from labpool.formats.records import SubjectDetails
from labpool.lab.models import Manifest, Message, Order, Specimen, Subject
from labpool.lab.services.exchange import ordering, orders, partners, receiving
from labpool.lab.services.inbox import inbox
from labpool.lab.services.intake import changes, registration
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.refusals import Conflict, Refusal
from tests.api.rest_client import all_records
from tests.exchange.exchange_driver import later
from tests.formats.messages.messages import PID, hl7, order
from tests.shared_files import SHARED, needs_shared
from tests.web.pages import text_of

JO = SubjectDetails("P1", "Doe", "Jo", date(1980, 2, 29), "female")
OTHER = "PID|1||P2^^^North^MR||Roe^Al"


def registered():
    return sorted(Specimen.objects.values_list("barcode", "assay__code", "status"))


def test_a_scan_brings_the_subject_submitter_and_assays(ward):
    ward.order("T1", "COV")
    ward.order("T1", "FLU", "N2")
    assert (registered(), {state for *_, state in ward.states()}) == ([], {"expected"})
    assert ward.scan("t1", rack="R", position="A1").warnings == []
    assert registered() == [("t1", "COVID", "waiting"), ("t1", "FLU", "waiting")]
    assert {state for *_, state in ward.states()} == {"received"}
    collected = datetime(2026, 3, 1, 7, tzinfo=UTC)
    assert {
        (item.subject.details, item.submitter, item.specimen_type, item.collected_at, item.place)
        for item in Specimen.objects.all()
    } == {(JO, "North", "Swab", collected, "R A1")}
    assert (Subject.objects.count(), Specimen.objects.values("tube").distinct().count()) == (1, 1)


def test_the_scanning_page_registers_only_what_was_ordered_and_a_program_what_it_asks(ward, lab):
    ward.order("T1", "FLU")
    ward.order("T2", "FLU", "N2")
    answer = lab.client().post(f"/register/{ward.covid.pk}/scan/", {"barcode": "T1"}).json()
    assert f"ordered for {ward.flu}" in answer["message"]
    again = lab.client().post(f"/register/{ward.covid.pk}/scan/", {"barcode": "T1"}).json()
    assert "already registered" in again["message"]
    assert "Not ordered for" in ward.scan("T2").warnings[0]
    assert [row[:2] for row in registered()] == [("T1", "FLU"), ("T2", "COVID"), ("T2", "FLU")]


def test_a_manifest_takes_orders_only_when_confirmed_and_gives_them_back_when_undone(ward, lab):
    ward.order("T1", "COV")
    given = {"user": lab.technician, "assay": ward.covid, "upload": lab.upload("barcode\nT1\nT9\n")}
    assert registration.import_specimens(**given, preview=True).new[0].subject == JO
    assert ward.states() == [("T1", "COV", "expected")]
    registration.import_specimens(**given)
    with pytest.raises(Conflict, match="was ordered for"):
        changes.undo_manifest(user=lab.technician, manifest=Manifest.objects.get(), move_to=ward.flu)
    changes.undo_manifest(user=lab.technician, manifest=Manifest.objects.get())
    assert ward.states() == [("T1", "COV", "expected")]


def test_a_tube_is_not_registered_as_another_subjects_than_its_orders(ward):
    ward.order("T1")
    with pytest.raises(Refusal, match="subject with another identifier"):
        ward.scan("T1", subject=SubjectDetails("P2"))


def test_a_tube_scanned_as_another_does_not_keep_that_ones_subject(ward, lab):
    ward.order("T1")
    ward.scan("T1")
    given = {"user": lab.technician, "specimen": lab.specimen("T1"), "barcode": "T7", "reason": "Misread"}
    with pytest.raises(Conflict, match="subject came with the order"):
        correct_specimen(**given)
    correct_specimen(**given, subject=None)
    assert (ward.states(), Order.objects.get().subject.details) == ([("T1", "COV", "expected")], JO)


def test_an_order_after_its_tube_joins_it_and_can_add_an_assay(ward, lab):
    ward.scan("T1")
    ward.batch()
    ward.order("T1", "COV")
    ward.order("T1", "FLU", "N2")
    assert ward.states() == [("T1", "COV", "received"), ("T1", "FLU", "received")]
    assert registered() == [("T1", "COVID", "batched"), ("T1", "FLU", "waiting")]
    assert {item.subject.details for item in Specimen.objects.all()} == {JO}
    assert not lab.specimen("T1").registered_by.is_active


@pytest.mark.parametrize(
    ("tube", "cause"),
    [
        ({"subject": SubjectDetails("P1", "Doe", birth_date=date(1981, 1, 1))}, "birth date"),
        ({"collected_at": datetime(2026, 2, 1, tzinfo=UTC)}, "day of collection"),
    ],
)
def test_an_order_that_disagrees_with_its_tube_is_refused(ward, tube, cause):
    ward.scan("T1", **tube)
    receipt = ward.send(order("T1"))
    assert (receipt.fault, ward.states()) == (Fault.CLASH, [])
    assert cause in receipt.message.note


def test_an_order_never_takes_a_finished_tubes_result_unless_a_supervisor_says_so(ward, lab):
    for barcode in ("T1", "T2"):
        ward.scan(barcode)
    lab.finish(ward.batch())
    ward.order("T1")
    ward.order("T2", number="N2")
    assert orders.needing_attention().count() == 2
    orders.join_order(user=lab.supervisor, order=Order.objects.get(barcode="T1"))
    ward.scan("T2", reuse=True)
    assert [item.specimen.status for item in Order.objects.order_by("id")] == ["finished", "waiting"]


def test_the_same_message_again_changes_nothing_but_a_reused_id_is_no_repeat(ward):
    ward.order("T1")
    ward.order("T1", action="CA")
    before = all_records()
    assert ward.send(order("T1").replace(b"20260301090000", b"20260301090500")).is_repeat
    assert all_records() == before
    ward.order("T2", number="N2")
    ward.order("T2", number="N2", id="another")
    assert ward.states() == [("T1", "COV", "cancelled"), ("T2", "COV", "expected")]


@pytest.mark.parametrize(
    ("data", "fault", "line"),
    [
        (order(sender="CLINIC"), Fault.UNKNOWN_SENDER, '"CLINIC" is not a sender'),
        (order("T2") + b"ORC|NW|N2\rOBR|1|||HIV\rSPM|1|T2\r", Fault.UNKNOWN_CODE, 'the test "HIV"'),
        (order(barcode=""), Fault.MISSING, "has no barcode in SAC-3 or SPM-2"),
        (order(action="CA", number="N9"), Fault.UNKNOWN_KEY, 'cancels the order "N9"'),
        (order("", action="CA", pid=OTHER), Fault.CLASH, "another identifier"),
        (order(number="N2", pid=OTHER), Fault.CLASH, "another identifier"),
        (order("T2", pid="PID|1||P3||Poe||29990101"), Fault.MALFORMED, "birth date"),
        (order(kind="ADT^A01"), Fault.UNSUPPORTED, 'does not take "ADT^A01"'),
        (b"hello\x00", Fault.UNREADABLE, "not HL7"),
    ],
)
def test_a_refused_message_is_kept_changes_nothing_and_says_why_on_today(ward, lab, data, fault, line):
    ward.order("T1")
    assert ward.send(data).fault == fault
    assert (ward.states(), receiving.refused().get().data) == ([("T1", "COV", "expected")], data)
    assert line in text_of(lab.client().get("/"))


def test_a_fault_in_labpool_loses_no_message(ward, monkeypatch):
    monkeypatch.setattr(ordering.orders, "join_tube", lambda order: 1 / 0)
    assert (ward.send(order()).fault, ward.states()) == (Fault.INTERNAL, [])
    monkeypatch.undo()
    assert (ward.send(order()).fault, Message.objects.get().state) == (None, "accepted")


def test_refused_messages_are_tried_again_in_the_order_that_they_came(ward, lab):
    for action in ("NW", "CA"):
        ward.send(order(sender="clinic^1.2^ISO", action=action))
    partners.save_sender(user=lab.admin, application="Clinic", tests={"cov": "covid"})
    receiving.retry(user=lab.technician, messages=Message.objects.order_by("-id"))
    assert (ward.states(), receiving.refused().count()) == ([("T1", "COV", "cancelled")], 0)


def test_a_test_that_is_not_ours_is_passed_over(ward):
    assert ward.send(order("T1") + b"ORC|NW|N2\rOBR|1|||SALT\r").fault is None
    ward.order("", "SALT", "N2", action="CA")
    assert ward.states() == [("T1", "COV", "expected")]


def test_a_cancellation_takes_a_tube_out_of_the_queue_but_not_out_of_its_pool(ward):
    for number in "12":
        ward.order(f"T{number}", number=number)
        ward.scan(f"T{number}")
    ward.order("T1", "COV2", "3")
    assert ward.send(hl7("ORC|CA|1")).fault is None
    assert registered()[0] == ("T1", "COVID", "waiting")
    ward.order("", "COV2", "3", action="CA")
    ward.batch()
    late = ward.send(order("", number="2", action="CA"))
    assert (late.fault, registered()) == (
        Fault.TOO_LATE,
        [("T1", "COVID", "rejected"), ("T2", "COVID", "batched")],
    )
    assert "already in batch" in late.message.note


def test_a_tube_whose_order_was_cancelled_says_so_and_takes_no_subject(ward, lab):
    ward.order("T1")
    ward.order("T1", action="CA")
    assert "was cancelled" in ward.scan("T1").warnings[0]
    assert lab.specimen("T1").subject is None


def test_a_change_replaces_the_tube_or_mends_the_subject(ward, lab):
    ward.order("T1")
    ward.order("T2", action="XO")
    ward.order("T2", action="XO", pid=PID.replace("Doe", "Dow"))
    ward.scan("T2")
    assert ward.states() == [("T1", "COV", "cancelled"), ("T2", "COV", "received")]
    assert lab.specimen("T2").subject.family_name == "Dow"
    assert not Subject.objects.filter(orders=None).exists()
    assert ward.send(order("T2", action="XO", pid=OTHER)).fault == Fault.CLASH


def test_a_tube_that_is_ordered_anew_stays_in_the_queue_or_is_pointed_out(ward):
    ward.order("T1")
    ward.scan("T1")
    ward.order("T1", "FLU", action="XO")
    assert registered() == [("T1", "COVID", "rejected"), ("T1", "FLU", "waiting")]
    assert ward.send(order("T1", "FLU", action="CA") + b"ORC|NW|N2\rOBR|1|||FLU\rSPM|1|T1\r").fault is None
    assert registered()[1] == ("T1", "FLU", "waiting")
    ward.order("T1", "FLU", "N2", action="CA")
    ward.order("T1", "FLU", "N3")
    assert [item.number for item in orders.needing_attention()] == ["N3"]


def test_searching_for_an_expected_tube_finds_its_order(ward, lab):
    ward.order("T1")
    assert "expected" in text_of(lab.client().get("/search/?q=t1", follow=True))


def test_today_shows_overdue_orders(ward, lab):
    ward.order("T1")
    assert "overdue" not in text_of(lab.client().get("/"))
    with later(hours=49):
        assert "1 order overdue" in text_of(lab.client().get("/"))
        orders.cancel_order(user=lab.technician, order=Order.objects.get(), reason="Lost in the post")
        assert "overdue" not in text_of(lab.client().get("/"))


def test_orders_come_from_the_watched_folder(ward):
    inbox.receive(name="a.hl7", stamp="1", data=order("T1") + order("T2", number="N2"))
    inbox.receive(name="b.hl7", stamp="2", data=b"BHS|^~\\&\r" + order("T3"))
    assert [row[0] for row in ward.states()] == ["T1", "T2"]
    assert "cut short" in inbox.waiting().get().note


def test_no_name_goes_into_the_audit_log_or_a_note(ward):
    ward.order("T1")
    ward.scan("T1")
    ward.send(order("T1", pid=PID.replace("Doe", "Dow"), number="N2"))
    kept = str([*AuditEntry.objects.values(), *Message.objects.values("note"), *Order.objects.values()])
    assert not any(word in kept for word in ("Doe", "Dow", "1980"))


@needs_shared
@pytest.mark.parametrize("name", ["epic-beaker", "nist-two-orders-two-tubes", "oml-o33", "oml-sac-container"])
def test_public_orders_are_taken(ward, lab, name):
    data = (SHARED / f"messages/orders/{name}.hl7").read_bytes()
    application = ward.send(data).message.application
    codes = ("54089-8", "34555-3", "21482-5", "TPO", "57698-3")
    partners.save_sender(user=lab.admin, application=application, tests=dict.fromkeys(codes, "FLU"))
    assert ward.send(data).fault is None
    for barcode in {row[0] for row in ward.states()}:
        ward.scan(barcode, as_ordered=True)
    assert {row[2] for row in ward.states()} == {"received"}


def test_a_thousand_ordered_tubes_are_registered_at_once(ward, lab):
    ward.order("S0000")
    first = Order.objects.values().get()
    barcodes = [f"S{number:04d}" for number in range(1, 1101)]
    Order.objects.bulk_create(
        Order(**first | {"id": None, "barcode": barcode, "barcode_key": barcode.lower()})
        for barcode in barcodes
    )
    lab.register(ward.covid, 1100)
    assert Order.objects.filter(state="received", specimen__tube__subject__identifier="P1").count() == 1100
