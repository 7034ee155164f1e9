import getpass
import sys
from typing import Any

from django.core.management import CommandError, CommandParser
from django.db import transaction

from labpool.accounts import services
from labpool.accounts.models import Role
from labpool.lab.management.base import LabCommand


class Command(LabCommand):
    help = "Add an account. The password is asked for, or read from standard input."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--role", required=True, choices=Role.values)
        parser.add_argument(
            "--token", action="store_true", help="ask for no password; print only an API token"
        )

    def handle(self, *args: Any, name: str, role: str, token: bool, **options: Any) -> None:
        self.migrate()
        password = None if token else _ask_password()
        with transaction.atomic():
            account = services.add_user(user=None, username=name, role=role, password=password)
            line = services.issue_token(user=None, account=account) if token else f"Added {name} as {role}."
        self.say(line)


def _ask_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    password = getpass.getpass("Password: ")
    if password != getpass.getpass("Password again: "):
        raise CommandError("The two passwords differ.")
    return password
