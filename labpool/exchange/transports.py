"""Handing one message to a destination. None of this touches the database."""

import base64
import hmac
import http.client
import os
import socket
import ssl
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from labpool import __version__
from labpool.formats.errors import BadFile
from labpool.formats.messages import acks, fhir, mllp
from labpool.lab.models import Delivery, Destination
from labpool.lab.services.exchange import addresses
from labpool.lab.services.exchange.partners import SECRET_PREFIX

CONNECT_SECONDS = 5
ANSWER_SECONDS = 20
_BUSY = (408, 429)  # HTTP's, besides the 500s


class Unanswered(Exception):
    """The destination is down, slow or busy. It may or may not have the message."""


class Unreachable(Unanswered):
    """The message was not even offered, so it is not the cause."""


class Refused(Exception):
    """The destination says that it will not take this message."""


class Transport(ABC):
    def __init__(self, destination: Destination) -> None:
        self.destination = destination

    @abstractmethod
    def send(self, delivery: Delivery) -> None:
        """Returns only once the destination has it."""

    def close(self) -> None:  # noqa: B027
        pass


def transport_to(destination: Destination) -> Transport:
    kinds: dict[str, type[Transport]] = {"mllp": _Mllp, "folder": _Folder, "webhook": _Webhook}
    return kinds[destination.kind](destination)


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error or type(error).__name__)


class _Folder(Transport):
    def send(self, delivery: Delivery) -> None:
        """The file appears whole. The folder is never made here: it may be a share that is not mounted."""
        folder = Path(self.destination.address)
        ending = "json" if self.destination.format == Destination.Format.FHIR else "hl7"
        name = f"{delivery.pk:010d}-{delivery.message_id}.{ending}"
        draft = folder / f".{name}.part"
        try:
            draft.unlink(missing_ok=True)
            with draft.open("xb") as file:
                file.write(delivery.body.encode())
                file.flush()
                os.fsync(file.fileno())
            draft.replace(folder / name)
        except OSError as error:
            raise Unreachable(f"The folder cannot be written to: {_cause(error)}.") from None
        with suppress(OSError):  # Windows and some shares cannot
            handle = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(handle)
            finally:
                os.close(handle)


def receivers_at(host: str, port: int) -> list[str]:
    """The connection is made to what was checked, so that a name cannot change its meaning in between."""
    found = [str(item[4][0]) for item in socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)]
    if any(map(addresses.is_no_receiver, found)):
        raise Unreachable(f"{host} stands for an address at which no receiver can be.")
    return found


def _connect(host: str, port: int) -> socket.socket:
    *others, last = receivers_at(host, port)[:3]
    for address in others:
        with suppress(OSError):
            return socket.create_connection((address, port), CONNECT_SECONDS)
    return socket.create_connection((last, port), CONNECT_SECONDS)


@contextmanager
def _within_time(line: socket.socket) -> Iterator[None]:
    """A socket's own timeout is for each read, so an answer that trickles would never meet it."""
    expired = threading.Event()

    def cut() -> None:
        expired.set()
        with suppress(OSError):
            socket.socket.shutdown(line, socket.SHUT_RDWR)

    line.settimeout(ANSWER_SECONDS + 1)
    timer = threading.Timer(ANSWER_SECONDS, cut)
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        if expired.is_set():
            raise Unanswered(f"It gave no answer within {ANSWER_SECONDS:g} seconds.")


class _Connected(Transport):
    """Keeps its connection from one message to the next."""

    line: socket.socket | None = None

    @abstractmethod
    def _open(self) -> socket.socket: ...

    @abstractmethod
    def _exchange(self, line: socket.socket, delivery: Delivery) -> None: ...

    def send(self, delivery: Delivery) -> None:
        if self.line:
            with suppress(OSError, http.client.HTTPException):  # many receivers hang up after each message
                return self._send(delivery)
        self.close()
        is_open = False
        try:
            self.line, is_open = self._open(), True
            self.line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._send(delivery)
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            kind = Unanswered if is_open else Unreachable
            raise kind(f"It cannot be reached: {_cause(error)}.") from None
        return None

    def _send(self, delivery: Delivery) -> None:
        assert self.line is not None
        with _within_time(self.line):
            self._exchange(self.line, delivery)

    def close(self) -> None:
        if self.line:
            self.line.close()
        self.line = None


class _Mllp(_Connected):
    def _open(self) -> socket.socket:
        return _connect(*addresses.host_and_port(self.destination.address))

    def _exchange(self, line: socket.socket, delivery: Delivery) -> None:
        line.sendall(mllp.frame(delivery.body.encode()))
        for answer in self._answers(line):
            # An answer to another message says nothing of this one.
            if answer.control_id == delivery.message_id and answer.accepted:
                return
            if answer.control_id in (delivery.message_id, "") and not answer.accepted:
                raise Refused(f"It answered {answer.code}. {answer.text}".strip())
        raise ConnectionError("it hung up without acknowledging the message")

    def _answers(self, line: socket.socket) -> Iterator[acks.Answer]:
        unframer = mllp.Unframer()
        try:
            while data := line.recv(65536):
                yield from map(acks.read_answer, unframer.feed(data))
        except (BadFile, mllp.TooLarge) as error:
            raise Unanswered(f"Its answer is no acknowledgement. {error}") from None


def signature(secret: str, message_id: str, timestamp: int, body: bytes) -> str:
    """As the Standard Webhooks specification has it."""
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


class _Webhook(_Connected):
    def _open(self) -> socket.socket:
        url = urlsplit(self.destination.address)
        line = _connect(url.hostname or "", url.port or (443 if url.scheme == "https" else 80))
        if url.scheme == "https":
            return ssl.create_default_context().wrap_socket(line, server_hostname=url.hostname)
        return line

    def _exchange(self, line: socket.socket, delivery: Delivery) -> None:
        url, body, now = urlsplit(self.destination.address), delivery.body.encode(), int(time.time())
        headers = {
            "Host": url.netloc,
            "Content-Type": fhir.MEDIA_TYPE,
            "User-Agent": f"labpool/{__version__}",
            "webhook-id": delivery.message_id,
            "webhook-timestamp": str(now),
            "webhook-signature": signature(self.destination.secret, delivery.message_id, now, body),
        }
        # This client follows no redirect, which could lead the results anywhere.
        client = http.client.HTTPConnection(url.hostname or "", url.port)
        client.sock, client.auto_open = line, 0
        client.request("POST", (url.path or "/") + (f"?{url.query}" if url.query else ""), body, headers)
        with client.getresponse() as response:
            if response.will_close or response.length is None or len(response.read(65536)) == 65536:
                self.close()
        if response.status >= 500 or response.status in _BUSY:
            raise Unanswered(f"It answered HTTP {response.status}.")
        if not 200 <= response.status < 300:
            raise Refused(f"It answered HTTP {response.status}.")
