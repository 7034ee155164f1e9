import pytest
from django.db import IntegrityError, connection, transaction

from labpool.accounts.append_only import TABLES
from labpool.accounts.models import AuditEntry
from labpool.lab.models import Release, WellCall


def test_the_database_refuses_to_update_or_delete_audit_entries_calls_and_releases(lab):
    lab.finish(lab.batch(), {"S0003"})
    for model in (AuditEntry, WellCall, Release):
        table, before = model._meta.db_table, list(model.objects.order_by("id").values())
        statements = [f"UPDATE {table} SET reason = 'rewritten'", f"DELETE FROM {table}"]
        if connection.vendor == "postgresql":
            connection.check_constraints()  # TRUNCATE will not start while deferred checks are pending
            statements.append(f"TRUNCATE {table} CASCADE")
        for statement in statements:
            with pytest.raises(IntegrityError, match="append-only"), transaction.atomic():
                connection.cursor().execute(statement)
        assert before
        assert list(model.objects.order_by("id").values()) == before


def test_no_migration_has_dropped_a_table_s_triggers(db):
    listing = {
        "sqlite": "SELECT name FROM sqlite_master WHERE type = 'trigger'",
        "postgresql": "SELECT tgname FROM pg_trigger",
    }
    with connection.cursor() as cursor:
        cursor.execute(listing[connection.vendor])
        found = {name for (name,) in cursor.fetchall()}
    assert {f"{table}_no_{event}" for table in TABLES for event in ("update", "delete")} <= found
