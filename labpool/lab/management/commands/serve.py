import errno
import socket
import threading
from argparse import ArgumentTypeError
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.conf import settings
from django.core.management import CommandError, CommandParser
from django.core.servers.basehttp import get_internal_wsgi_application
from django.db import connections
from django.urls import reverse
from django.utils.module_loading import import_string
from waitress.server import create_server

from labpool.accounts.services import first_account_key
from labpool.lab.management.base import LabCommand
from labpool.lab.services.background import upkeep

EVERY_ADDRESS = ("0.0.0.0", "::")
THREADS = 8


def port_number(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 65535:
        raise ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")
    return int(text)


class Command(LabCommand):
    help = "Migrate the database and serve the lab."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--host", default="127.0.0.1", help="0.0.0.0 serves the other benches too")
        parser.add_argument("--port", type=port_number, default=8000)

    def handle(self, *args: Any, host: str, port: int, **options: Any) -> None:
        with _explaining(host, port):
            _try_port(host, port)  # first, since what holds it may be an older labpool on this database
        self.migrate()
        self.prepare()
        self._tend()
        if not settings.HOST_NAMES:
            settings.ALLOWED_HOSTS.append("*" if host in EVERY_ADDRESS else _in_url(host))
        application = get_internal_wsgi_application()
        with _explaining(host, port):
            server = create_server(
                application,
                host=host,
                port=port,
                threads=THREADS,
                ident="labpool",
                clear_untrusted_proxy_headers=not settings.BEHIND_HTTPS_PROXY,
            )
        import_string(settings.SERVED_BESIDE_THE_PAGES)(self.say)
        self.greet(_address(host, port))
        connections.close_all()
        server.run()

    def _tend(self) -> None:
        """What Celery beat does in a lab that has it."""
        if not settings.REDIS_URL:
            threading.Thread(target=upkeep.tidy_forever, daemon=True).start()
            if settings.WATCH_DIR:
                threading.Thread(target=upkeep.watch_forever, daemon=True).start()

    def prepare(self) -> None:
        """For commands that fill the database before it is served."""

    def greet(self, address: str) -> None:
        self.say(f"labpool is running at {address}/ with its data in {settings.DATA_DIR}. Ctrl+C stops it.")
        if key := first_account_key():
            self.say("Create the first account with this one-time link:")
            self.say(address + reverse("first_account", args=[key]))


@contextmanager
def _explaining(host: str, port: int) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            message = f"Port {port} is in use, perhaps by labpool. Stop that, or give another --port."
        else:
            message = f"Cannot serve on {host}:{port}: {error}. Check --host and --port."
        raise CommandError(message) from None


def _try_port(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    socket.create_server((host, port), family=family).close()


def _in_url(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def _address(host: str, port: int) -> str:
    if settings.BEHIND_HTTPS_PROXY and settings.HOST_NAMES:
        return f"https://{settings.HOST_NAMES[0].lstrip('.')}"
    return f"http://{'127.0.0.1' if host in EVERY_ADDRESS else _in_url(host)}:{port}"
