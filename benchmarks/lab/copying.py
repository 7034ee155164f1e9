"""Copying one batch's rows many times inside the database. It works on the released format too."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django.apps import apps
from django.core.management.color import no_style
from django.db import connection
from django.db.models import DateField, DateTimeField, Field, Max, Model

COPIED = (
    *("Manifest", "Subject", "Tube", "Rack", "Placement", "Batch", "Specimen", "Pool", "Member"),
    *("Plate", "Well", "TransferRecord", "Run", "RunSupply", "ResultsImport", "WellReading", "WellCall"),
    *("ControlValue", "Release", "SpecimenOutcome", "Tally", "PoolTally", "Delivery", "AuditEntry"),
)
# Copy 7 has `H7X` before each of these.
PREFIXED = {"Specimen.barcode", "Specimen.rack", "Tube.barcode", "Subject.identifier", "Rack.name"}
KEYS = {"Specimen.barcode_key", "Specimen.search_key", "Subject.key", "Rack.key"}

Spans = dict[type[Model], int]  # how far each copy's ids lie from the last copy's


def _later(column: str, field: "DateField[Any, Any]", seconds: int) -> str:
    if connection.vendor == "postgresql":
        return f"{column} + k * interval '{seconds} seconds'"
    function = "datetime" if isinstance(field, DateTimeField) else "date"
    return f"{function}({column}, (k * {seconds}) || ' seconds')"


def _copied_value(field: "Field[Any, Any]", spans: Spans, seconds: int) -> str:
    """In SQL, for copy number `k`."""
    column = f"t.{connection.ops.quote_name(field.column or '')}"
    name = f"{field.model.__name__}.{field.name}"
    target = field.model if field.primary_key else field.related_model
    if isinstance(target, type) and target in spans:
        return f"{column} + k * {spans[target]}"
    if isinstance(field, DateField):
        return _later(column, field, seconds)
    if name in PREFIXED | KEYS:
        return f"'H' || k || 'X' || {column}" if name in PREFIXED else f"'h' || k || 'x' || {column}"
    if name == "Plate.barcode":
        return f"'PL' || substr(CAST(1000000 + t.id + k * {spans[field.model]} AS text), 2)"
    if name == "Pool.label":
        return f"(k + 1) || substr({column}, 2)"
    if name == "AuditEntry.subject_id":
        cases = " ".join(f"WHEN '{model._meta.model_name}' THEN {span}" for model, span in spans.items())
        return f"{column} + k * CASE t.subject_type {cases} ELSE 0 END"
    return column


@contextmanager
def _without_indexes(cursor: Any, table: str) -> Iterator[None]:
    """Indexes are quicker built afterwards. On PostgreSQL the copies' foreign keys are taken on trust."""
    if connection.vendor != "postgresql":
        yield
        return
    cursor.execute(
        "SELECT 'ALTER TABLE ' || %(table)s || ' DROP CONSTRAINT ' || conname, "
        "'ALTER TABLE ' || %(table)s || ' ADD CONSTRAINT ' || conname || ' ' || pg_get_constraintdef(oid) "
        "|| CASE contype WHEN 'f' THEN ' NOT VALID' ELSE '' END "
        "FROM pg_constraint WHERE conrelid = %(table)s::regclass AND contype IN ('f', 'u') "
        "UNION ALL SELECT 'DROP INDEX ' || indexrelid::regclass, pg_get_indexdef(indexrelid) FROM pg_index "
        "WHERE indrelid = %(table)s::regclass AND indexrelid NOT IN (SELECT conindid FROM pg_constraint)",
        {"table": table},
    )
    statements = cursor.fetchall()
    for dropping, _ in statements:
        cursor.execute(dropping)
    yield
    for _, making in statements:
        cursor.execute(making)


def copy_all(copies: int, apart: timedelta) -> None:
    """Each copy's dates are `apart` later than the last copy's."""
    models = [model for model in apps.get_models() if model.__name__ in COPIED]
    spans = {model: model._default_manager.aggregate(last=Max("id", default=0))["last"] for model in models}
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute("SET maintenance_work_mem = '512MB'")
        else:
            cursor.execute("PRAGMA cache_size = -500000")
        with connection.constraint_checks_disabled():
            for model in models:
                table, fields = model._meta.db_table, model._meta.concrete_fields
                columns = ", ".join(connection.ops.quote_name(field.column or "") for field in fields)
                values = ", ".join(
                    _copied_value(field, spans, apart // timedelta(seconds=1)) for field in fields
                )
                with _without_indexes(cursor, table):
                    cursor.execute(
                        "WITH RECURSIVE copies(k) AS "
                        f"(SELECT 1 UNION ALL SELECT k + 1 FROM copies WHERE k < {copies}) "
                        f"INSERT INTO {table} ({columns}) SELECT {values} "
                        f"FROM copies CROSS JOIN {table} t ORDER BY k, t.id"
                    )
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
        if connection.vendor == "postgresql":  # as autovacuum would have done by now
            cursor.execute("VACUUM ANALYZE")
