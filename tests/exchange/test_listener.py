import ipaddress
import time

import pytest
from django.db import OperationalError

from labpool.exchange import listener
from labpool.lab.models import Message
from labpool.lab.services.exchange import partners, receiving
from tests.exchange.peers import MllpClient, Running
from tests.formats.messages.messages import order
from tests.formats.messages.validators import fields_of

pytestmark = pytest.mark.django_db(transaction=True)


class Listening(Running, listener.Listener):
    def __init__(self, peer="127.0.0.1", idle_seconds=20):
        super().__init__("127.0.0.1", 0, [ipaddress.ip_network(peer)], idle_seconds)


def test_each_message_is_stored_and_answered_however_it_arrives(ward, lab):
    with Listening() as server, MllpClient(server.port) as client:
        assert client.ask(order("T1")) == "AA"
        assert ward.states() == [("T1", "COV", "expected")]
        stream = b"".join(b"\x0b" + order(f"T{n}", number=n, id=n) + b"\x1c\r" for n in "23")
        for piece in (b"noise", stream[:50], stream[50:]):
            client.socket.sendall(piece)
        assert [fields_of(client.answer())["MSA"][0][1:3] for _ in "23"] == [["AA", "2"], ["AA", "3"]]
        sent = [
            b"rubbish",
            order(test="HIV"),
            order(sender="X"),
            order("T4") + b"NTE|" + b"x" * 2**20,
            order("T1"),
        ]
        assert [client.ask(message) for message in sent] == ["AR", "AE", "AR", "AR", "AA"]
        partners.save_sender(user=lab.admin, sender=ward.sender, two_step_acks=True)
        assert client.ask(order("T5", number="5", acks="AL|AL")) == "CA"
        assert fields_of(client.answer())["MSH"][0][9] == "ORL^O22^ORL_O22"
    assert (len(ward.states()), receiving.refused().count()) == (4, 4)


def test_what_cannot_be_stored_is_not_acknowledged(ward, monkeypatch):
    def fail(*_, **__):
        raise OperationalError("disk full")

    monkeypatch.setattr(receiving.ordering, "apply", fail)
    with Listening() as server, MllpClient(server.port) as client:
        assert client.ask(order()) is None
    assert not Message.objects.exists()


def test_only_permitted_addresses_and_only_so_many_may_connect(ward, monkeypatch):
    monkeypatch.setattr(listener, "MAX_CONNECTIONS", 1)
    with Listening(peer="127.0.0.2") as server:
        with MllpClient(server.port) as stranger:
            assert stranger.ask(order("T1")) is None
        with MllpClient(server.port, "127.0.0.2") as first:
            assert first.ask(order("T2")) == "AA"
            with MllpClient(server.port, "127.0.0.2") as second:
                assert second.ask(order("T3")) is None
        assert server.places.acquire(timeout=20)
    assert [row[0] for row in ward.states()] == ["T2"]


def test_a_message_that_trickles_is_cut_off():
    with Listening(idle_seconds=0.1) as server, MllpClient(server.port) as client:
        client.socket.sendall(b"\x0b")

        def trickle():
            for _ in range(1000):
                client.socket.sendall(b"M")
                time.sleep(0.01)

        with pytest.raises(ConnectionError):
            trickle()


def test_loopback_is_permitted_unless_set_also_when_written_as_ipv6(settings):
    assert all(
        listener.is_permitted(peer, settings.HL7_PEERS) for peer in ("127.0.0.2", "::1", "::ffff:127.0.0.1")
    )
    assert not listener.is_permitted("::ffff:127.0.0.1", [ipaddress.ip_network("127.0.0.2")])
