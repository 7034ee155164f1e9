"""Clearing up after tests that commit, and sharing one lab between tests that do not."""

from contextlib import contextmanager

from django.db import connection, transaction

from labpool.accounts import append_only

DJANGOS_OWN_ROWS = {"auth_permission", "django_content_type"}


def empty_the_tables():
    """Django's `flush` would stop at the append-only triggers, and spends most of its time on refilling
    tables that labpool never changes."""
    tables = set(connection.introspection.django_table_names()) - DJANGOS_OWN_ROWS
    with transaction.atomic(), append_only.lifted(connection), connection.cursor() as cursor:
        for table in tables:
            cursor.execute(f"DELETE FROM {table}")
        connection.check_constraints()  # PostgreSQL puts no trigger on a table with checks pending


@contextmanager
def shared(blocker, build):
    """For a module's fixture: what `build` gives and saves stays, and each test that takes `db` is undone."""
    try:
        with blocker.unblock():
            built = build()
        yield built
    finally:
        with blocker.unblock():
            empty_the_tables()
