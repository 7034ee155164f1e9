"""Triggers that make the database itself refuse to change a table's rows.

Released migrations call these, so their effect must stay as it is. SQLite drops a table's triggers
when a migration rebuilds it: such a migration must call `protect` again.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from django.db.backends.base.base import BaseDatabaseWrapper

TABLES = ("accounts_auditentry", "lab_call", "lab_overridenote", "lab_reading", "lab_release", "lab_signoff")

_POSTGRESQL_FUNCTION = """
CREATE OR REPLACE FUNCTION labpool_refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION USING MESSAGE = TG_TABLE_NAME || ' is append-only', ERRCODE = 'restrict_violation';
END $$
"""


def _events(connection: BaseDatabaseWrapper) -> tuple[str, ...]:
    return ("update", "delete") if connection.vendor == "sqlite" else ("update", "delete", "truncate")


def protect(connection: BaseDatabaseWrapper, tables: Iterable[str]) -> None:
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(_POSTGRESQL_FUNCTION)
        for table in tables:
            for event in _events(connection):
                if connection.vendor == "sqlite":
                    action = f"BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
                else:
                    action = "EXECUTE FUNCTION labpool_refuse_change()"
                cursor.execute(f"CREATE TRIGGER {table}_no_{event} BEFORE {event} ON {table} {action}")


def unprotect(connection: BaseDatabaseWrapper, tables: Iterable[str]) -> None:
    with connection.cursor() as cursor:
        for table in tables:
            owner = "" if connection.vendor == "sqlite" else f" ON {table}"
            for event in _events(connection):
                cursor.execute(f"DROP TRIGGER IF EXISTS {table}_no_{event}{owner}")


@contextmanager
def lifted(connection: BaseDatabaseWrapper) -> Iterator[None]:
    """For replacing a whole database. Use it inside a transaction, so that a failure restores them."""
    unprotect(connection, TABLES)
    yield
    protect(connection, TABLES)
