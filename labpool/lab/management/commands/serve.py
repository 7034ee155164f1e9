import os
from argparse import ArgumentTypeError
from typing import Any

from django.conf import settings
from django.core.management import CommandError, CommandParser
from django.core.wsgi import get_wsgi_application
from django.db import connections
from django.urls import reverse
from waitress.server import create_server

from labpool.accounts.services import first_account_key
from labpool.lab.management.base import LabCommand

EVERY_ADDRESS = ("0.0.0.0", "::")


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
        self.migrate()
        self.prepare()
        if not os.environ.get("LABPOOL_ALLOWED_HOSTS"):
            settings.ALLOWED_HOSTS.append("*" if host in EVERY_ADDRESS else host)
        try:
            server = create_server(get_wsgi_application(), host=host, port=port, threads=8, ident="labpool")
        except (OSError, ValueError) as error:
            raise CommandError(f"Cannot serve on {host}:{port}: {error}. Try another --port.") from None
        self.greet(f"http://{'127.0.0.1' if host in EVERY_ADDRESS else host}:{port}")
        connections.close_all()
        server.run()

    def prepare(self) -> None:
        """For commands that fill the database before it is served."""

    def greet(self, address: str) -> None:
        self.say(f"labpool is running at {address}/ with its data in {settings.DATA_DIR}. Ctrl+C stops it.")
        if key := first_account_key():
            self.say("Create the first account with this one-time link:")
            self.say(address + reverse("first_account", args=[key]))
