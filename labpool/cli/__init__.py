"""The `labpool` command. `plan` and `read` run without Django; the rest are management commands."""

import io
import os
import sys
from collections.abc import Sequence

from labpool import __version__
from labpool.config import data_folder, runtime

USAGE = """\
usage: labpool COMMAND [options]      (labpool COMMAND --help gives the options)

  serve      Migrate the database and serve the lab
  demo       The same for a separate practice lab
  adduser    Add an account
  plan       Compare the pooling methods at a prevalence
  read       Show what labpool reads in an instrument's file, a manifest or an order
  backup     Write all data to one file
  restore    Load such a file
  watch      Pick up the instrument's exports from a folder
  listen     Take orders and analysers' results as HL7 over MLLP
  deliver    Send released results to their destinations

Django's own commands, such as check, migrate and changepassword, work too."""


def main(argv: Sequence[str] | None = None) -> None:
    _escape_what_the_console_lacks()
    arguments = list(sys.argv[1:] if argv is None else argv)
    command = arguments[0] if arguments else "help"
    if command in ("help", "-h", "--help") and len(arguments) < 2:
        print(USAGE)
    elif command in ("version", "--version"):
        print(__version__)
    elif command in ("plan", "read"):
        from labpool.cli import offline

        offline.run(command, arguments[1:])
    else:
        if command == "demo":
            _use_practice_lab()
        _run_in_django(arguments)


def _escape_what_the_console_lacks() -> None:
    """As Python does for standard error. A cp1252 console has no Ł, and a folder's name may."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _use_practice_lab() -> None:
    """Nothing that points at the real lab may reach it."""
    os.environ["LABPOOL_DATA_DIR"] = str(data_folder.location() / "practice")
    os.environ["LABPOOL_PRACTICE_LAB"] = "1"
    for name in ("DATABASE_URL", "REDIS_URL", "LABPOOL_WATCH_DIR", "LABPOOL_HTTPS", "LABPOOL_HL7_PORT"):
        os.environ.pop(name, None)


def _run_in_django(arguments: list[str]) -> None:
    runtime.collect_seldom()
    import django
    from django.core.exceptions import ImproperlyConfigured
    from django.core.management import execute_from_command_line, get_commands
    from django.db import DatabaseError

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labpool.settings")
    try:
        django.setup()
    except OSError as error:
        sys.exit(f"labpool: the data folder (LABPOOL_DATA_DIR) cannot be used: {error}")
    except (ImproperlyConfigured, ValueError) as error:
        sys.exit(f"labpool: the settings cannot be used: {error}")
    if arguments[0] not in (*get_commands(), "help"):
        sys.exit(f"labpool: there is no command {arguments[0]!r}; `labpool help` lists them.")
    runtime.tune()  # which also takes a quarter off migrating an empty database
    try:
        execute_from_command_line(["labpool", *arguments])
    except DatabaseError as error:
        first_line = " ".join(str(error).strip().partition("\n")[0].split())  # the rest may quote a row
        sys.exit(f"labpool: the database cannot be used: {first_line}")
    except KeyboardInterrupt:
        sys.exit(130)
