"""Writing many rows without a model instance for each, which would take most of the time and memory."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

from django.db import connection
from django.db.models import Model

from labpool.lab.services.common.prepared import prepared

T = TypeVar("T")
CHUNK = 2000  # rows in one statement
LEAST_COPIED = 200


def chunks(items: Sequence[T], size: int = CHUNK) -> Iterator[Sequence[T]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def insert_rows(
    model: type[Model],
    columns: Sequence[str],
    rows: Sequence[Sequence[Any]],
    *,
    replacing: Sequence[str] = (),
) -> None:
    """With `replacing`, a unique key's columns, rows that exist take the new values."""
    if not rows:
        return
    quote = connection.ops.quote_name
    head = f"INSERT INTO {quote(model._meta.db_table)} ({', '.join(map(quote, columns))}) VALUES "
    placeholders = f"({', '.join(['%s'] * len(columns))})"
    tail = ""
    if replacing:
        updates = ", ".join(
            f"{quote(name)} = excluded.{quote(name)}" for name in columns if name not in replacing
        )
        tail = f" ON CONFLICT ({', '.join(map(quote, replacing))}) DO UPDATE SET {updates}"
    with connection.cursor() as cursor:
        if connection.vendor == "sqlite":  # no round trips to save, and it would cache each long statement
            cursor.executemany(head + placeholders + tail, rows)
            return
        for chunk in chunks(rows):
            values = [value for row in chunk for value in row]
            cursor.execute(head + ", ".join([placeholders] * len(chunk)) + tail, values)


def copy_rows(model: type[Model], columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """As `insert_rows`, but quicker on PostgreSQL. Only for text, numbers and times, and no text is null."""
    if connection.vendor != "postgresql" or len(rows) < LEAST_COPIED:
        insert_rows(model, columns, rows)
        return
    quote = connection.ops.quote_name
    nullable = [quote(name) for name in columns if model._meta.get_field(name).null]
    nulls = f", FORCE_NULL ({', '.join(nullable)})" if nullable else ""  # None is written as ""
    head = f"COPY {quote(model._meta.db_table)} ({', '.join(map(quote, columns))})"
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(rows)
    text.seek(0)
    with connection.cursor() as cursor, connection.wrap_database_errors:
        cursor.copy_expert(f"{head} FROM STDIN (FORMAT csv{nulls})", text)


def copied_ids(model: type[Model], columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> list[int]:
    """Copies the rows, and gives their ids in order. The caller's lock must keep other writers out."""
    if not rows:
        return []
    newest, since = _id_queries(model)
    last = max(newest(), default=0)
    copy_rows(model, columns, rows)
    return since(last)


@cache
def _id_queries(model: type[Model]) -> tuple[Callable[[], list[int]], Callable[[int], list[int]]]:
    ids = model._default_manager.values_list("pk", flat=True)
    return prepared(lambda: ids.order_by("-pk")[:1]), prepared(
        lambda pk: ids.filter(pk__gt=pk).order_by("pk")
    )
