from collections.abc import Sequence
from typing import Any

from django.core.management.commands import migrate
from django.db import connection

from labpool.lab.backup import saving, schema
from labpool.lab.management.base import holding_the_schema, refusals_as_errors
from labpool.refusals import Conflict


class Command(migrate.Command):
    """Django's, but one process at a time, with a way back for a lab on SQLite, and showing its progress."""

    _steps: Sequence[schema.Key] = ()  # of the upgrade of a lab that has data

    def execute(self, *args: Any, **options: Any) -> str | None:
        with refusals_as_errors(), holding_the_schema():
            if schema.unknown_migrations(schema.applied_migrations()):
                raise Conflict(
                    "A later labpool has used this database. Upgrade, or restore an earlier backup."
                )
            only_looks = options["plan"] or options["check_unapplied"]
            pending = [] if only_looks or not schema.holds_a_lab() else schema.pending_migrations()
            if pending and connection.vendor == "sqlite":
                self._tell("Saving a copy of the lab before upgrading it...")
                self._tell(f"Saved the lab in {saving.save_before('migrating')} before migrating it.")
            self._steps = [] if options["app_label"] else pending
            if self._steps:
                self._tell("Upgrading the lab's data. With many specimens, a step may take some minutes.")
            output = super().execute(*args, **options)
            if self._steps:
                self._tell("The upgrade is complete.")
            return output

    def migration_progress_callback(self, action: str, migration: Any = None, fake: bool = False) -> None:
        if action == "apply_start" and (key := (migration.app_label, migration.name)) in self._steps:
            title = migration.name.partition("_")[2].replace("_", " ")
            self._tell(f"Step {self._steps.index(key) + 1} of {len(self._steps)}: {title}")
        super().migration_progress_callback(action, migration, fake)
        if action == "apply_success" and (migration.app_label, migration.name) in self._steps[-1:]:
            self._tell("Checking the batches against this release's rules")  # `post_migrate` does

    def _tell(self, line: str) -> None:
        """On standard error, since `adduser --token` prints nothing but the token."""
        self.stderr.write(line, str)
        self.stderr.flush()
