"""Loading a backup. It is one transaction, schema and all, so a failure leaves the lab as it was."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZipFile

from django.core.management import call_command
from django.core.management.commands import migrate
from django.db import DataError, IntegrityError, connection, transaction
from django.db.models import Model

from labpool.accounts import audit
from labpool.lab import whole_files
from labpool.lab.backup import archive, saving, schema, superseded, told_since
from labpool.lab.backup.archive import Inventory
from labpool.lab.models import Lab, Upload
from labpool.refusals import Conflict, Refusal

BYTES_AT_ONCE = 500_000
Values = list[Any]
# From the file's forms, which are SQLite's. PostgreSQL reads the others from their text, with times in UTC.
_FOR_POSTGRESQL: dict[str, Callable[[Any], Any]] = {
    "BooleanField": bool,
    "DurationField": lambda microseconds: timedelta(microseconds=microseconds),
}


class Restored(NamedTuple):
    inventory: Inventory
    replaced: Path | None  # where the lab that was here is saved
    referred: int  # specimens whose restored record is in doubt
    awaited: int  # lost tubes that will be held if they are registered again
    released_since: Path | None  # a list of what went out after the backup


def restore(path: Path, *, overwrite: bool = False) -> Restored:
    with archive.opened(path) as (zipped, inventory):
        applied = [(app, name) for app, name in inventory.migrations]
        if schema.unknown_migrations(applied):
            raise Refusal(f"{path} was made by a later labpool ({inventory.version}). Upgrade first.")
        _refuse_unless(overwrite)
        _verify(zipped, inventory)
        replaced = saving.save_before("restoring") if schema.holds_a_lab() else None
        with _changing_the_schema(path), _uploads_unpacked(zipped, inventory):
            _refuse_unless(overwrite)
            made_at = datetime.fromisoformat(inventory.made_at)
            later = superseded.since(made_at, inventory.last_ids) if replaced else None
            released_since = told_since.write_beside(replaced, inventory.last_ids) if replaced else None
            _replace_everything(zipped, inventory, applied)
            audit.record(None, "lab restored", Lab.get(), after={"backup made": inventory.made_at})
            if later is None:
                superseded.skip_specimen_ids(inventory.last_ids)
            referred = superseded.refer(later) if later else 0
    return Restored(inventory, replaced, referred, len(later.of_lost_tubes) if later else 0, released_since)


def _refuse_unless(overwrite: bool) -> None:
    if not overwrite and schema.holds_a_lab():
        raise Conflict("This lab already has data. To replace all of it with the backup, add --overwrite.")


def _verify(zipped: ZipFile, inventory: Inventory) -> None:
    """Reading an entry to its end checks its CRC."""
    try:
        with archive.noticing_damage(zipped.filename):
            for table, count in inventory.rows.items():
                with zipped.open(archive.table_entry(table)) as entry:
                    blocks = iter(lambda: entry.read(BYTES_AT_ONCE), b"")
                    if sum(block.count(b"\n") for block in blocks) != count:
                        raise archive.damaged(zipped.filename)
            for sha256 in inventory.uploads:
                if hashlib.sha256(zipped.read(archive.upload_entry(sha256))).hexdigest() != sha256:
                    raise archive.damaged(zipped.filename)
    except OSError:
        raise archive.damaged(zipped.filename) from None


@contextmanager
def _changing_the_schema(path: Path) -> Iterator[None]:
    try:
        # SQLite alters tables only with its foreign keys off, and can switch them only outside a transaction.
        with connection.constraint_checks_disabled(), transaction.atomic():
            yield
    except (IntegrityError, DataError) as error:
        cause = str(error).partition("\n")[0]
        raise Refusal(
            f"{path} holds a row that the database refuses ({cause}). Nothing was changed."
        ) from None


@contextmanager
def _uploads_unpacked(zipped: ZipFile, inventory: Inventory) -> Iterator[None]:
    added = []
    try:
        for sha256 in inventory.uploads:
            path, data = Upload(sha256=sha256).path, zipped.read(archive.upload_entry(sha256))
            if not path.exists():
                added.append(path)
            elif path.read_bytes() == data:
                continue
            whole_files.write(path, data)
        yield
    except BaseException:
        for path in added:
            path.unlink(missing_ok=True)
        raise


def _replace_everything(zipped: ZipFile, inventory: Inventory, applied: list[schema.Key]) -> None:
    # Printed labels and other systems' cursors outlive the rows, so no id is given out a second time.
    given_out = schema.last_ids()
    schema.drop_everything()
    models = schema.build(applied).apps.get_models(include_auto_created=True)
    by_table = {model._meta.db_table: model for model in models}
    if set(inventory.columns) != set(schema.tables()):
        raise archive.damaged(zipped.filename)
    _run_deferred_checks()
    _admit_names_that_differ_in_case()
    for table, columns in inventory.columns.items():
        _load_table(zipped, by_table[table], columns)
    connection.check_constraints()
    schema.continue_ids_after(inventory.last_ids)
    call_command(_MigrateWithinTransaction(), interactive=False, verbosity=0)
    schema.continue_ids_after(given_out)


def _admit_names_that_differ_in_case() -> None:
    """Under 0.1.0's index SQLite told Özlem from özlem, and PostgreSQL does not. A migration replaces it."""
    with connection.cursor() as cursor:
        cursor.execute("DROP INDEX IF EXISTS one_account_a_name")


def _run_deferred_checks() -> None:
    """What a commit would do after a migration. PostgreSQL alters no table that has checks pending, and a
    migration may leave foreign keys checked at once, which tables loaded in any order cannot pass."""
    if connection.vendor == "postgresql":
        connection.check_constraints()


class _MigrateWithinTransaction(migrate.Command):
    def migration_progress_callback(self, action: str, migration: Any = None, fake: bool = False) -> None:
        if action == "apply_success":
            _run_deferred_checks()


def _load_table(zipped: ZipFile, model: type[Model], columns: list[str]) -> None:
    table = model._meta.db_table
    kinds = {field.column: field.get_internal_type() for field in model._meta.local_concrete_fields}
    if set(columns) != set(kinds):
        raise archive.damaged(zipped.filename)
    with connection.cursor() as cursor, zipped.open(archive.table_entry(table)) as entry:
        if schema.has_rows(table):  # that a migration put there
            cursor.execute(f"DELETE FROM {schema.quoted(table)}")
        head = f"INSERT INTO {schema.quoted(table)} ({', '.join(map(schema.quoted, columns))}) VALUES "
        marks = f"({', '.join(['%s'] * len(columns))})"
        while lines := entry.readlines(BYTES_AT_ONCE):
            with archive.noticing_damage(zipped.filename):
                rows: list[Values] = json.loads(b"[" + b",".join(lines) + b"]")
                if any(len(row) != len(columns) for row in rows):
                    raise archive.damaged(zipped.filename)
            if connection.vendor == "sqlite":
                cursor.executemany(head + marks, rows)
            else:
                values = _for_postgresql(rows, [kinds[name] for name in columns])
                cursor.execute(head + ", ".join([marks] * len(rows)), values)


def _for_postgresql(rows: list[Values], kinds: list[str]) -> list[Any]:
    for place, kind in enumerate(kinds):
        if convert := _FOR_POSTGRESQL.get(kind):
            for row in rows:
                row[place] = None if row[place] is None else convert(row[place])
    return [value for row in rows for value in row]
