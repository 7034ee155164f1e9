"""The database's tables, counters and migrations, whichever release made them."""

from collections.abc import Collection, Mapping
from typing import Any

from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.db.migrations.state import ProjectState
from django.db.models import Model, QuerySet

Key = tuple[str, str]
KEPT_APPS = ("accounts", "knox", "lab")
# Logins, failed logins and Django's bookkeeping, which a restored lab starts afresh.
PASSING_PREFIXES = ("auth", "axes", "django")


def tables(prefixes: Collection[str] = KEPT_APPS) -> list[str]:
    return [name for name in connection.introspection.table_names() if name.partition("_")[0] in prefixes]


def quoted(name: str) -> str:
    return connection.ops.quote_name(name)


def has_rows(table: str) -> bool:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT 1 FROM {quoted(table)} LIMIT 1")
        return cursor.fetchone() is not None


def added(model: type[Model], last_ids: Mapping[str, int]) -> QuerySet[Any]:
    """The rows that came after a backup's."""
    table, rows = model._meta.db_table, model._default_manager.order_by("id")
    return rows.filter(pk__gt=last_ids.get(table, 0)) if table in tables() else rows.none()


def holds_a_lab() -> bool:
    return any(map(has_rows, tables()))


def applied_migrations() -> list[Key]:
    return sorted(key for key in MigrationRecorder(connection).applied_migrations() if key[0] in KEPT_APPS)


def unknown_migrations(applied: Collection[Key]) -> list[Key]:
    """Those of a later release."""
    on_disk = MigrationLoader(None).disk_migrations
    known = {*on_disk, *(tuple(key) for migration in on_disk.values() for key in migration.replaces)}
    return [key for key in applied if key not in known]


def pending_migrations() -> list[Key]:
    executor = MigrationExecutor(connection)
    plan = executor.migration_plan(executor.loader.graph.leaf_nodes())
    return [(migration.app_label, migration.name) for migration, _ in plan]


def drop_everything() -> None:
    cascade = " CASCADE" if connection.vendor == "postgresql" else ""
    with connection.cursor() as cursor:
        for table in tables((*KEPT_APPS, *PASSING_PREFIXES)):
            cursor.execute(f"DROP TABLE {quoted(table)}{cascade}")


def build(applied: Collection[Key]) -> ProjectState:
    """In an empty database, the schema as it was after just these migrations."""
    # Django chooses between a squashed migration and its parts by what is recorded, so show it the record.
    recorder = MigrationRecorder(connection)
    for app, name in applied:
        recorder.record_applied(app, name)
    executor = MigrationExecutor(connection)
    recorder.flush()
    graph = executor.loader.graph
    targets = [key for key in executor.loader.applied_migrations if key in graph.nodes]
    state = ProjectState(real_apps=executor.loader.unmigrated_apps)
    for key in dict.fromkeys(step for target in sorted(targets) for step in graph.forwards_plan(target)):
        state = executor.apply_migration(state, executor.loader.get_migration(*key))
    return state


def _sequences() -> dict[str, str]:
    with connection.cursor() as cursor:
        found = {table: connection.introspection.get_sequences(cursor, table) for table in tables()}
    return {table: sequences[0]["name"] for table, sequences in found.items() if sequences}


def last_ids() -> dict[str, int]:
    """The highest id that each table has given out, even if that row is gone."""
    if not (kept := tables()):
        return {}
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":
            cursor.execute("SELECT name, seq FROM sqlite_sequence")
            return {table: last for table, last in cursor.fetchall() if table in kept and last}
        found = {}
        for table, sequence in _sequences().items():
            cursor.execute(f"SELECT last_value FROM {quoted(sequence)} WHERE is_called")
            if row := cursor.fetchone():
                found[table] = row[0]
        return found


def continue_ids_after(lasts: Mapping[str, int]) -> None:
    """Counters only ever go up."""
    present, kept = last_ids(), tables()
    raised = {table: last for table, last in lasts.items() if table in kept and last > present.get(table, 0)}
    sequences = _sequences() if connection.vendor == "postgresql" else {}
    with connection.cursor() as cursor:
        for table, last in raised.items():
            if connection.vendor == "sqlite":
                cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [table])
                cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [table, last])
            elif table in sequences:
                cursor.execute("SELECT setval(%s, %s)", [quoted(sequences[table]), last])
