"""Writing many rows without a model instance for each, which would take most of the time and memory."""

from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from django.db import connection
from django.db.models import Model

T = TypeVar("T")
CHUNK = 2000  # rows in one statement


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
