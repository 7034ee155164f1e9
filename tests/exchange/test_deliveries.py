import socket
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from standardwebhooks import Webhook, WebhookVerificationError

from labpool import clock
from labpool.exchange import courier, transports
from labpool.formats.records import SubjectDetails
from labpool.lab.models import Delivery, Message, Order, Upload
from labpool.lab.services.exchange import deliveries, orders, partners, queueing, retention
from labpool.lab.services.inbox import inbox
from labpool.lab.services.intake import erasure, registration
from labpool.lab.services.intake.corrections import correct_specimen
from labpool.lab.services.intake.further_assays import add_assay
from labpool.lab.services.intake.specimens import reject_specimen
from labpool.lab.services.reporting import story
from labpool.refusals import Refusal
from tests.api.rest_client import Rest
from tests.exchange.exchange_driver import later
from tests.exchange.peers import MllpReceiver, ack
from tests.formats.messages.messages import order
from tests.formats.messages.validators import fields_of, valid_fhir, valid_hl7
from tests.lab_driver import THREE_ANALYTES
from tests.operations.processes import spare_port
from tests.web.pages import text_of


def told(receiver):
    """Each message as its barcode and its results' statuses."""
    messages = map(fields_of, receiver.received)
    return [(item["SPM"][0][2], "".join(obx[11] for obx in item["OBX"])) for item in messages]


def states():
    return list(Delivery.objects.order_by("id").values_list("state", flat=True))


def released(ward, *barcodes):
    for barcode in barcodes:
        ward.order(barcode, number=barcode)
        ward.scan(barcode)
    return ward.lab.finish(ward.batch())


def correct(lab, batch, barcode, reason="Misread", analyte=None):
    well = batch.wells.get(label=barcode)
    key = (well.position, analyte) if analyte else well.position
    lab.enter(well.plate, {key: "positive"}, user=lab.supervisor, reason=reason)
    lab.release(batch)


def test_a_pooled_negative_goes_back_under_its_order_coded_and_worded_as_one(ward, lab, receiver, tmp_path):
    released(ward, "EARLIER")
    ward.destination("mllp", receiver.address, application="LIS")
    ward.destination("folder", tmp_path / "out", format="fhir")
    for number in "1234":
        ward.order(f"T{number}", number=f"N{number}")
        ward.scan(f"T{number}")
    lab.finish(ward.batch("single"))
    ward.deliver()
    assert told(receiver) == [(f"T{number}", "F") for number in "1234"]
    oru = valid_hl7(receiver.received[0])
    assert [oru["PID"][0][field] for field in (3, 5, 7, 8)] == ["P1^^^North^MR", "Doe^Jo", "19800229", "F"]
    assert (oru["MSH"][0][5], oru["OBR"][0][2], oru["OBR"][0][4]) == ("LIS", "N1^North", "COV^A test^L")
    assert oru["OBX"][0][3].startswith("94500-6^SARS-CoV-2^LN")
    assert oru["OBX"][0][5] == "895231008^Not detected in pooled specimen^SCT"
    assert "Tested in a pool of 4" in oru["NTE"][0][3]
    files = sorted((tmp_path / "out").iterdir())
    bundle = valid_fhir(files[0].read_bytes())
    assert (len(files), bundle["Specimen"][0]["identifier"]) == (4, [{"value": "T1"}])
    assert "Tested in a pool of 4" in bundle["Observation"][0]["note"][0]["text"]
    assert "Delivered the result to mllp" in " ".join(
        event.what for event in story.events(lab.specimen("T1"))
    )


def test_each_message_says_how_all_analytes_stood_at_its_time(ward, lab, receiver):
    ward.destination("mllp", receiver.address)
    batch = lab.finish(lab.batch(1, assay=lab.assay(analytes=THREE_ANALYTES), method="individual"))
    correct(lab, batch, "S0001", "a|b^c~d\\e&f\nOBX|9", "Flu B")
    ward.deliver()
    assert told(receiver) == [("S0001", "FFF"), ("S0001", "FWF"), ("S0001", "FCF")]
    assert valid_hl7(receiver.received[1])["NTE"][0][3].endswith(
        "a\\F\\b\\S\\c\\R\\d\\E\\e\\T\\f\\.br\\OBX\\F\\9"
    )
    latest = Rest(lab.token(lab.viewer)).download(f"specimens/{lab.specimen('S0001').pk}/result.hl7")
    assert fields_of(latest.content)["OBX"] == fields_of(receiver.received[2])["OBX"]


def test_a_refused_message_holds_up_its_own_specimen_only_and_is_tried_again_unchanged(ward, lab, receiver):
    ward.destination("mllp", receiver.address)
    correct(lab, released(ward, "T1", "T2"), "T1")
    receiver.answer = lambda message: ack(
        "AE" if message["SPM"][0][2] == "T1" else "CA", message["MSH"][0][10]
    )
    for minutes in range(8):
        with later(seconds=31 * minutes):
            ward.deliver()
    assert states() == ["refused", "delivered", "waiting", "waiting"]
    assert "3 messages not delivered to mllp. It refuses 1" in text_of(lab.client().get("/")).replace(
        " .", "."
    )
    receiver.answer = receiver.accept
    with later(seconds=31 * 8):
        ward.deliver()
    assert told(receiver) == [("T1", "F"), ("T2", "F"), *[("T1", "F")] * 8, ("T1", "W"), ("T1", "C")]
    assert len({message for message in receiver.received[:-2] if b"|T1|" in message}) == 1
    assert "not delivered" not in text_of(lab.client().get("/"))


def test_giving_up_lets_the_later_ones_go(ward, lab, receiver):
    ward.destination("mllp", receiver.address)
    correct(lab, released(ward, "T1"), "T1")
    queueing.catch_up()
    deliveries.abandon(user=lab.supervisor, delivery=Delivery.objects.earliest("id"), reason="Phoned")
    ward.deliver()
    assert told(receiver) == [("T1", "W"), ("T1", "C")]


@pytest.mark.parametrize("answer", [None, "", ack("AA", "another"), "\x0bOK\x1c\r"])
def test_only_its_own_acknowledgement_counts_as_delivered(ward, receiver, monkeypatch, answer):
    monkeypatch.setattr(transports, "ANSWER_SECONDS", 0.05)
    destination = ward.destination("mllp", receiver.address)
    released(ward, "T1")
    receiver.answer = lambda _: answer
    ward.deliver()
    destination.refresh_from_db()
    assert (states(), bool(destination.problem)) == (["waiting"], True)


def test_a_receiver_that_was_down_gets_everything_in_order(ward):
    port = spare_port()
    ward.destination("mllp", f"127.0.0.1:{port}")
    released(ward, "T1", "T2", "T3")
    ward.deliver()
    with MllpReceiver(port) as receiver, later(seconds=31):
        ward.deliver()
    assert (told(receiver), Delivery.objects.earliest("id").attempts) == ([(f"T{n}", "F") for n in "123"], 2)


def test_a_receiver_may_hang_up_after_each_message(ward, receiver):
    receiver.hangs_up = True
    ward.destination("mllp", receiver.address)
    released(ward, "T1", "T2", "T3")
    ward.deliver()
    assert (states(), len(receiver.received)) == (["delivered"] * 3, 3)


def test_a_folder_that_is_gone_or_a_pause_loses_nothing(ward, lab, tmp_path):
    destination = ward.destination("folder", tmp_path / "out")
    (tmp_path / "out").rmdir()
    released(ward, "T1")
    for attempt in range(9):
        with later(seconds=31 * attempt):
            ward.deliver()
            assert partners.destinations().get().due_at <= clock.now() + timedelta(seconds=30)
    assert (Delivery.objects.get().attempts, (tmp_path / "out").exists()) == (9, False)
    assert "cannot be written to" in text_of(lab.client().get("/"))
    (tmp_path / "out").mkdir()
    for is_paused, state in ((True, "waiting"), (False, "delivered")):
        partners.save_destination(user=lab.admin, destination=destination, is_paused=is_paused)
        with later(hours=1):
            ward.deliver()
        assert states() == [state]
    assert [path.suffix for path in (tmp_path / "out").iterdir()] == [".hl7"]


def test_a_webhook_is_signed_and_follows_no_redirect(ward, webhook):
    secret = ward.destination("webhook", webhook.address).secret
    released(ward, "T1")
    for minutes, (webhook.status, state) in enumerate(
        [(503, "waiting"), (307, "refused"), (204, "delivered")]
    ):
        with later(minutes=minutes):
            ward.deliver()
        assert states() == [state]
    [(path, message_id, body)] = {(path, sent["webhook-id"], body) for path, sent, body in webhook.received}
    headers = webhook.received[-1][1]
    assert (path, Webhook(secret).verify(body, headers)["id"]) == ("/in?lab=1", message_id)
    assert valid_fhir(body)["DiagnosticReport"][0]["basedOn"][0]["identifier"]["value"] == "T1"
    with pytest.raises(WebhookVerificationError):
        Webhook(secret).verify(body.replace(b"260415000", b"260373001"), headers)


@pytest.mark.parametrize(
    ("kind", "address", "format"),
    [
        *[
            ("mllp", address, "hl7")
            for address in ("localhost", "localhost:0", "a b:1", "localhost:1/x", "0.0.0.0:1")
        ],
        *[
            ("webhook", address, "fhir")
            for address in ("file:///etc", "http://a:b@localhost/", "http://[fe80::1]/")
        ],
        ("webhook", "http://169.254.0.1/", "fhir"),
        ("webhook", "http://localhost/", "hl7"),
        ("mllp", "localhost:1", "fhir"),
        ("folder", "out", "hl7"),
        ("folder", "/no/such/folder", "hl7"),
    ],
)
def test_an_address_that_cannot_be_right_is_refused_without_connecting(
    lab, monkeypatch, kind, address, format
):
    monkeypatch.setattr(socket, "create_connection", None)
    with pytest.raises(Refusal):
        partners.save_destination(user=lab.admin, name="X", kind=kind, address=address, format=format)


def test_results_do_not_go_to_the_watched_folder(ward, settings, tmp_path):
    settings.WATCH_DIR = tmp_path
    with pytest.raises(Refusal, match="uses that folder itself"):
        ward.destination("folder", tmp_path / "out")


def test_a_name_that_stands_for_a_link_local_address_is_not_connected_to(monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: [(2, 1, 6, "", ("169.254.0.1", 80))])
    with pytest.raises(transports.Unanswered):
        transports.receivers_at("receiver.invalid", 80)


def test_a_withdrawal_goes_to_the_subject_that_had_the_result(ward, lab, receiver):
    ward.destination("mllp", receiver.address)
    batch = released(ward, "T1")
    ward.deliver()
    correct_specimen(
        user=lab.supervisor, specimen=lab.specimen("T1"), subject=SubjectDetails("P2"), reason="Swap"
    )
    rest, route = Rest(lab.token()), f"specimens/{lab.specimen('T1').pk}/result.hl7"
    fetched = [fields_of(rest.download(route).content)]
    lab.release(batch)
    fetched.append(fields_of(rest.download(route).content))
    assert [(item["PID"][0][3][:2], item["OBX"][0][11]) for item in fetched] == [("P1", "W"), ("P2", "C")]
    ward.deliver()
    assert [
        (item["PID"][0][3][:2], item["OBR"][0][2], item["OBX"][0][11])
        for item in map(fields_of, receiver.received)
    ] == [("P1", "T1^North", "F"), ("P1", "T1^North", "W"), ("P2", "", "C")]


def filed(receiver):
    """Each message as its patient, its test and its result's status."""
    messages = map(fields_of, receiver.received)
    return [
        (item["PID"][0][3].split("^")[0] if "PID" in item else "", item["OBR"][0][4][:3], item["OBX"][0][11])
        for item in messages
    ]


@pytest.mark.parametrize(("known", "as_"), [(None, ""), (SubjectDetails("", "Doe"), "labpool-{}")])
def test_a_result_goes_again_under_a_subject_that_is_given_later_and_so_does_its_withdrawal(
    ward, lab, receiver, known, as_
):
    ward.destination("mllp", receiver.address)
    [pk] = ward.scan("T1", subject=known).ids
    lab.finish(ward.batch())
    ward.deliver()
    given = {"user": lab.supervisor, "specimen": lab.specimen("T1")}
    correct_specimen(**given, subject=SubjectDetails("P1", "Doe"))
    correct_specimen(**given, subject=SubjectDetails("P1", "Doe", "Jo"))
    correct_specimen(**given, subject=SubjectDetails("P2"), reason="Swap")
    ward.deliver()
    assert [(who, status) for who, _, status in filed(receiver)] == [
        (who, status) for status in "FW" for who in (as_.format(pk), "P1")
    ]


def test_a_subject_that_an_order_gives_reaches_the_tubes_other_results(ward, lab, receiver):
    ward.destination("mllp", receiver.address)
    ward.scan("T1")
    add_assay(user=lab.technician, specimen=lab.specimen("T1"), assay=ward.flu)
    lab.finish(ward.batch())
    ward.deliver()
    ward.order("T1", "FLU")
    ward.deliver()
    assert filed(receiver) == [("", "COV", "F"), ("P1", "COV", "F")]


def test_a_subject_that_loses_its_identifier_has_its_result_withdrawn(ward, lab, receiver):
    ward.destination("mllp", receiver.address)
    ward.scan("T1", subject=SubjectDetails("P1"))
    lab.finish(ward.batch())
    ward.deliver()
    correct_specimen(
        user=lab.supervisor, specimen=lab.specimen("T1"), subject=SubjectDetails("", "Roe"), reason="Swap"
    )
    ward.deliver()
    assert filed(receiver) == [("P1", "COV", "F"), ("P1", "COV", "W")]


def test_a_destination_added_after_the_release_gets_the_withdrawal_under_the_old_subject(ward, lab, receiver):
    batch = released(ward, "T1")
    ward.destination("mllp", receiver.address)
    correct_specimen(
        user=lab.supervisor, specimen=lab.specimen("T1"), subject=SubjectDetails("P2"), reason="Swap"
    )
    lab.release(batch)
    ward.deliver()
    assert filed(receiver) == [("P1", "COV", "W"), ("P2", "COV", "C")]


def test_two_submitters_subjects_with_one_identifier_are_two_patients_in_fhir(ward, lab, tmp_path):
    ward.destination("folder", tmp_path, format="fhir")
    for barcode, farm in (("T1", "North"), ("T2", "South"), ("T3", "North"), ("T4", "South")):
        ward.scan(barcode, subject=SubjectDetails("17"), submitter=farm)
    lab.finish(ward.batch())
    ward.deliver()
    ids = [valid_fhir(path.read_bytes())["Patient"][0]["id"] for path in sorted(tmp_path.iterdir())]
    assert ids[0] == ids[2] != ids[1] == ids[3]


def test_every_order_gets_its_answer_also_when_late_or_rejected(ward, lab, receiver):
    ward.destination("mllp", receiver.address)
    released(ward, "T1")
    ward.deliver()
    ward.order("T1", "COV2", "LATE")
    orders.join_order(user=lab.supervisor, order=Order.objects.get(number="LATE"))
    ward.order("T2", number="N2")
    for barcode in ("T2", "UNORDERED"):
        ward.scan(barcode)
        reject_specimen(user=lab.technician, specimen=lab.specimen(barcode), reason="Leaked")
    ward.deliver()
    ward.deliver()
    sent = [valid_hl7(message) for message in receiver.received]
    assert [(item["OBR"][0][2], item["OBR"][0][25]) for item in sent] == [
        *[("T1^North", "F"), ("LATE^North", "F"), ("N2^North", "X")]
    ]


@pytest.mark.django_db(transaction=True)
def test_no_transaction_is_open_while_sending(ward, tmp_path, monkeypatch):
    destination, seen = ward.destination("folder", tmp_path), []
    released(ward, "T1")
    monkeypatch.setattr(transports._Folder, "send", lambda *_: seen.append(connection.in_atomic_block))
    queueing.catch_up()
    courier.deliver(destination.pk)
    assert seen == [False]


def test_queueing_and_writing_take_the_same_queries_for_more_specimens(ward, lab, tmp_path):
    destination, counts = ward.destination("folder", tmp_path), []
    for prefix, size in (("A", 2), ("B", 12)):
        lab.finish(lab.batch(size, assay=ward.covid, prefix=prefix, method="individual"))
        with CaptureQueriesContext(connection) as queries:
            queueing.catch_up()
            deliveries.next_for(destination)
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_erasing_a_subject_reaches_stored_and_waiting_messages(ward, lab, receiver):
    destination = ward.destination("mllp", receiver.address)
    released(ward, "T1")
    ward.send(order("T2", test="UNKNOWN"))
    queueing.catch_up()
    assert "Doe" in deliveries.next_for(destination)[0].body
    erasure.erase_subject(user=lab.admin, subject=lab.specimen("T1").subject)
    ward.deliver()
    assert told(receiver) == [("T1", "F")]
    assert "Doe" not in str([receiver.received, *Message.objects.values(), *Delivery.objects.values()])


def test_old_messages_and_unconfirmed_uploads_are_deleted_but_not_what_is_still_to_go(ward, lab, tmp_path):
    with later(days=-1):
        older = lab.upload("from before the exchange")
    ward.destination("folder", tmp_path)
    paused = ward.destination("folder", tmp_path, name="paused", is_paused=True)
    released(ward, "T1")
    ward.deliver()
    deliveries.next_for(paused)
    confirmed, twin, unconfirmed = (lab.upload(f"barcode\n{name}\n") for name in "AAB")
    registration.import_specimens(user=lab.technician, assay=ward.covid, upload=confirmed)
    item = inbox.receive(name="x.csv", stamp="1", data=b"Well,Ct\nA1,20\n")
    with later(days=89):
        retention.purge()
    assert Upload.objects.count() == 5
    with later(days=91), pytest.MonkeyPatch.context() as patch:
        patch.setattr(retention.transaction, "on_commit", lambda work: work())
        retention.purge()
    assert set(Upload.objects.all()) == {older, confirmed}
    assert [upload.path.exists() for upload in (twin, unconfirmed, item.upload)] == [True, False, False]
    assert [bool(row.body) for row in (Message.objects.get(), *Delivery.objects.order_by("id"))] == [0, 0, 1]
    assert ward.send(order("T1", number="T1")).is_repeat
