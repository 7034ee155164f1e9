"""Listening for HL7 messages over MLLP."""

import ipaddress
import logging
import os
import socket
import socketserver
import threading
import time
from collections.abc import Sequence
from typing import Any

from django.conf import settings
from django.db import Error, close_old_connections, connection
from django.utils import timezone

from labpool import clock
from labpool.config.environment import Network
from labpool.formats.messages import acks, mllp
from labpool.lab.services.exchange import receiving
from labpool.refusals import Refusal

MAX_CONNECTIONS = 20
SECONDS_BETWEEN_WARNINGS = 60

logger = logging.getLogger(__name__)


def is_permitted(address: str, peers: Sequence[Network]) -> bool:
    peer = ipaddress.ip_address(address.partition("%")[0])
    peer = getattr(peer, "ipv4_mapped", None) or peer
    return any(peer in network for network in peers)


class Listener(socketserver.ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = os.name == "posix"  # on Windows it would let two programs share the port
    request_queue_size = 64

    def __init__(self, host: str, port: int, peers: Sequence[Network], idle_seconds: float) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.peers, self.idle_seconds = peers, idle_seconds
        self.places = threading.BoundedSemaphore(MAX_CONNECTIONS)
        self._quiet_until = 0.0
        super().__init__((host, port), _Conversation)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        if not is_permitted(client_address[0], self.peers):
            self._warn("%s may not connect to the HL7 listener: see LABPOOL_HL7_PEERS", client_address[0])
            return False
        if not self.places.acquire(blocking=False):
            self._warn("The HL7 listener has no room for a connection from %s", client_address[0])
            return False
        return True

    def _warn(self, message: str, address: str) -> None:
        if time.monotonic() > self._quiet_until:  # a stranger must not be able to fill the log
            self._quiet_until = time.monotonic() + SECONDS_BETWEEN_WARNINGS
            logger.warning(message, address)

    def handle_error(self, request: Any, client_address: Any) -> None:
        logger.exception("The HL7 connection from %s failed", client_address[0])


class _Conversation(socketserver.BaseRequestHandler):
    server: Listener
    request: socket.socket

    def handle(self) -> None:
        self.source = receiving.NETWORK + self.client_address[0]
        try:
            self._converse()
        except OSError:
            pass  # it was idle, or it went away
        except Error as error:
            # With no answer, the sender keeps the message and sends it again.
            logger.error("A message could not be stored: %s", type(error).__name__)

    def _converse(self) -> None:
        self.request.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        unframer = mllp.Unframer()
        deadline = time.monotonic() + self.server.idle_seconds  # only a whole message puts it off
        while (left := deadline - time.monotonic()) > 0:
            self.request.settimeout(left)
            if not (data := self.request.recv(65536)):
                return
            try:
                for message in unframer.feed(data):
                    close_old_connections()
                    self._answer(receiving.receive(message, self.source))
                    deadline = time.monotonic() + self.server.idle_seconds
            except mllp.TooLarge as error:  # the rest of it lies outside any frame now, and is dropped
                close_old_connections()
                self._answer(receiving.refuse_too_large(error.start, self.source))

    def _answer(self, receipt: receiving.Receipt) -> None:
        now = timezone.localtime(clock.now())
        answers = acks.answers(
            receipt.header, receipt.fault, receipt.message.note, now, in_two_steps=receipt.two_step_acks
        )
        self.request.settimeout(self.server.idle_seconds)
        self.request.sendall(b"".join(map(mllp.frame, answers)))

    def finish(self) -> None:
        self.server.places.release()
        connection.close()


def from_settings() -> Listener:
    """Bound, but not yet serving."""
    host, port = settings.HL7_HOST, settings.HL7_PORT
    if port is None:
        raise Refusal("Set LABPOOL_HL7_PORT to the port that other systems are to send to, such as 2575.")
    try:
        return Listener(host, port, settings.HL7_PEERS, settings.HL7_IDLE_SECONDS)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Refusal(
            f"Cannot listen for HL7 on {host}:{port}: {cause}. Check LABPOOL_HL7_HOST and LABPOOL_HL7_PORT."
        ) from None


def greeting() -> str:
    peers = ", ".join(map(str, settings.HL7_PEERS))
    return f"Listening for HL7 on {settings.HL7_HOST}:{settings.HL7_PORT}, from {peers}."
