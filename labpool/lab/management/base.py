"""What labpool's commands share: one clear line for a mistake, and a database that is ready."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NoReturn

from django.core.management import BaseCommand, CommandError, CommandParser, call_command

from labpool.lab.services.common import process_locks
from labpool.refusals import Refusal


def holding_the_schema() -> AbstractContextManager[bool]:
    """One process at a time migrates, backs up or restores."""
    return process_locks.held("schema", wait=True)


@contextmanager
def refusals_as_errors() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise CommandError(" ".join(str(refusal).split())) from None
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        raise CommandError(f"{where}{error.strerror or error}.") from None


class LabCommand(BaseCommand):
    requires_system_checks = []
    suppressed_base_arguments = {
        *("--version", "--verbosity", "--settings", "--pythonpath", "--traceback"),
        *("--no-color", "--force-color", "--skip-checks"),
    }

    def create_parser(self, prog_name: str, subcommand: str, **kwargs: Any) -> CommandParser:
        parser = super().create_parser(prog_name, subcommand, **kwargs)

        def error(message: str) -> NoReturn:
            parser.exit(2, f"{parser.prog}: {message}\n")

        if parser.called_from_command_line:
            parser.error = error  # type: ignore[method-assign]
        return parser

    def execute(self, *args: Any, **options: Any) -> str | None:
        with refusals_as_errors():
            return super().execute(*args, **options)

    def say(self, line: str) -> None:
        self.stdout.write(line)
        self.stdout.flush()

    def migrate(self) -> None:
        call_command("migrate", interactive=False, verbosity=0)
