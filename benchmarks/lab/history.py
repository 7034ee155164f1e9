"""A long history: one batch made through the services, then copied row for row inside the database."""

import random
from datetime import timedelta

from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.models import Field, Max, Model
from django.utils import timezone

from labpool.accounts.models import AuditEntry, User
from labpool.formats.records import SpecimenRow
from labpool.lab import models
from labpool.lab.services.batching import batches, retests
from labpool.lab.services.common.plates import plates_of
from labpool.lab.services.deciding import release
from labpool.lab.services.entry import results
from labpool.lab.services.entry.results import Entry
from labpool.lab.services.intake import registration
from labpool.pooling.decoding import Call

BATCH_SIZE = 1000
DAYS = 365
COPIED: tuple[type[Model], ...] = (
    *(models.Batch, models.Specimen, models.Pool, models.Member, models.Plate, models.Well, models.Run),
    *(models.WellCall, models.Release, models.SpecimenOutcome, models.Tally, AuditEntry),
    models.Tube,
)


def barcode(copy: int, number: int) -> str:
    return f"H{copy}X{1000 + number}"


def _enter(user: User, plate: models.Plate, infected: set[str]) -> None:
    lit = {"Positive control", *infected}
    lit.update(
        models.Pool.objects.filter(members__specimen__barcode__in=infected).values_list("label", flat=True)
    )
    entries = [
        Entry(well.position, Call.POSITIVE if well.label in lit else Call.NEGATIVE)
        for well in plate.wells.all()
    ]
    results.enter_calls(user=user, plate=plate, entries=entries)


def _first_batch(user: User, assay: models.Assay) -> None:
    rows = [
        SpecimenRow(str(1000 + n), n + 1, f"R{n // 96}", str(n % 96 + 1), f"Cohort {n % 4}")
        for n in range(BATCH_SIZE)
    ]
    registration.register(user=user, assay=assay, rows=rows)
    batch = batches.make_batch(user=user, assay=assay, method="double")
    infected = {row.barcode for row in random.Random(1).sample(rows, BATCH_SIZE // 100)}
    for plate in plates_of(batch):
        _enter(user, plate, infected)
    for plate in retests.lay_out_retests(user=user, batches=[batch]):
        _enter(user, plate, infected)
    release.release_batch(user=user, batch=batch)


def _copied_value(model: type[Model], field: "Field[object, object]", spans: dict[type[Model], int]) -> str:
    column = f"t.{connection.ops.quote_name(field.column or '')}"
    target = model if field.primary_key else field.related_model
    if isinstance(target, type) and target in spans:
        return f"{column} + k * {spans[target]}"
    if model in (models.Specimen, models.Tube) and field.name in ("barcode", "barcode_key", "search_key"):
        return f"'H' || k || 'X' || {column}" if field.name == "barcode" else f"'h' || k || 'x' || {column}"
    if model is models.Plate and field.name == "barcode":
        return f"'PL' || substr(CAST(1000000 + t.id + k * {spans[model]} AS text), 2)"
    if model is models.Pool and field.name == "label":
        return f"(k + 1) || substr({column}, 2)"
    return column


@transaction.atomic
def fill(user: User, assay: models.Assay, specimens: int) -> int:
    """Gives the number of batches."""
    _first_batch(user, assay)
    count = specimens // BATCH_SIZE
    spans = {model: model._default_manager.aggregate(last=Max("id"))["last"] for model in COPIED}
    with connection.cursor() as cursor:
        for model in COPIED:
            table, fields = model._meta.db_table, model._meta.concrete_fields
            columns = ", ".join(connection.ops.quote_name(field.column or "") for field in fields)
            cursor.execute(
                "WITH RECURSIVE copies(k) AS "
                f"(SELECT 1 UNION ALL SELECT k + 1 FROM copies WHERE k < {count - 1}) "
                f"INSERT INTO {table} ({columns}) "
                f"SELECT {', '.join(_copied_value(model, field, spans) for field in fields)} "
                f"FROM copies CROSS JOIN {table} t ORDER BY k, t.id"
            )
        for statement in connection.ops.sequence_reset_sql(no_style(), list(COPIED)):
            cursor.execute(statement)
    for number in range(1, count + 1):
        made = timezone.now() - timedelta(days=DAYS * (count - number) / count, hours=6)
        models.Batch.objects.filter(pk=number).update(created_at=made, finished_at=made + timedelta(hours=5))
        models.Tally.objects.filter(batch=number).update(day=timezone.localdate(made))
    return count
