from typing import Any

from django.core.management.commands import migrate
from django.db import connection

from labpool.lab.backup import saving, schema
from labpool.lab.management.base import holding_the_schema, refusals_as_errors
from labpool.refusals import Conflict


class Command(migrate.Command):
    """Django's, but one process at a time, and with a way back for a lab on SQLite."""

    def execute(self, *args: Any, **options: Any) -> str | None:
        with refusals_as_errors(), holding_the_schema():
            if schema.unknown_migrations(schema.applied_migrations()):
                raise Conflict(
                    "A later labpool has used this database. Upgrade, or restore an earlier backup."
                )
            only_looks = options["plan"] or options["check_unapplied"]
            if connection.vendor == "sqlite" and not only_looks:
                self._back_up()
            return super().execute(*args, **options)

    def _back_up(self) -> None:
        if schema.holds_a_lab() and schema.needs_migrating():
            self.stderr.write(f"Saved the lab in {saving.save_before('migrating')} before migrating it.", str)
