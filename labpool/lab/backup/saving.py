"""Writing a backup: one moment's rows, streamed, while others go on working."""

import hashlib
import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import IO
from uuid import UUID

from django.conf import settings
from django.db import connection, transaction

from labpool import __version__, clock
from labpool.lab import whole_files
from labpool.lab.backup import archive, schema
from labpool.lab.backup.archive import Inventory
from labpool.lab.models import Upload
from labpool.refusals import Refusal

ROWS_AT_ONCE = 1000


def save(path: Path) -> Inventory:
    """The file appears only once it is complete. It replaces an earlier backup, but no other file."""
    if not schema.tables():
        raise Refusal("There is no lab here to back up. Check LABPOOL_DATA_DIR and DATABASE_URL.")
    _check_destination(path)
    with whole_files.replacing(path) as file:
        return _write(file)


def save_before(event: str) -> Path:
    """Into the data folder, as a way back."""
    Path(settings.BACKUP_DIR).mkdir(exist_ok=True)
    path = Path(settings.BACKUP_DIR) / f"before-{event}-{clock.now():%Y%m%dT%H%M%S.%fZ}.zip"
    save(path)
    return path


def _check_destination(path: Path) -> None:
    if not path.parent.is_dir():
        raise Refusal(f"There is no folder {path.parent}.")
    if not os.access(path.parent, os.W_OK):
        raise Refusal(f"labpool may not write in {path.parent}.")
    if path.exists() and not (path.is_file() and (not path.stat().st_size or _is_backup(path))):
        raise Refusal(
            f"{path} exists and is not a labpool backup, so it was left alone. Give a new file name."
        )


def _is_backup(path: Path) -> bool:
    try:
        with archive.opened(path):
            return True
    except Refusal:
        return False


@contextmanager
def _one_moment() -> Iterator[None]:
    if connection.vendor == "postgresql":
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            yield
        return
    with connection.cursor() as cursor:
        cursor.execute("BEGIN DEFERRED")  # `atomic` would take the write lock
        try:
            yield
        finally:
            connection.connection.rollback()


def _write(file: IO[bytes]) -> Inventory:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as zipped:
        with _one_moment():
            made_at = clock.now().isoformat()
            migrations = [list(key) for key in schema.applied_migrations()]
            columns = {table: _columns(table) for table in schema.tables()}
            rows = {table: _write_table(zipped, table, names) for table, names in columns.items()}
            last_ids = schema.last_ids()
            hashes = Upload.objects.values_list("sha256", flat=True).distinct()
            wanted = sorted(hashes) if Upload._meta.db_table in columns else []
        uploads = [sha256 for sha256 in wanted if _write_upload(zipped, sha256)]
        lost = len(wanted) - len(uploads)
        inventory = Inventory(__version__, made_at, migrations, columns, rows, last_ids, uploads, lost)
        zipped.writestr(archive.INVENTORY, json.dumps(asdict(inventory), indent=1))
    return inventory


def _columns(table: str) -> list[str]:
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT * FROM {schema.quoted(table)} LIMIT 0")
        return [column[0] for column in cursor.description]


def _write_table(zipped: zipfile.ZipFile, table: str, columns: list[str]) -> int:
    encode = json.JSONEncoder(default=_portable, separators=(",", ":")).encode
    listed = ", ".join(map(schema.quoted, columns))
    count = 0
    with (
        zipped.open(archive.table_entry(table), "w", force_zip64=True) as entry,
        connection.chunked_cursor() as cursor,
    ):
        cursor.execute(f"SELECT {listed} FROM {schema.quoted(table)} ORDER BY 1")
        while rows := cursor.fetchmany(ROWS_AT_ONCE):
            entry.write("".join(f"{encode(row)}\n" for row in rows).encode())
            count += len(rows)
    return count


def _portable(value: object) -> str | int:
    """As SQLite keeps it, which loses nothing. A JSON column comes from either database as its text."""
    if isinstance(value, datetime):
        return str(value.astimezone(UTC).replace(tzinfo=None) if value.tzinfo else value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return value // timedelta(microseconds=1)
    if isinstance(value, UUID):
        return value.hex
    raise TypeError(f"A backup has no form for {type(value).__name__}")


def _write_upload(zipped: zipfile.ZipFile, sha256: str) -> bool:
    """A lost file must not stop everything else from being saved."""
    try:
        data = Upload(sha256=sha256).read()
    except FileNotFoundError:
        return False
    intact = hashlib.sha256(data).hexdigest() == sha256
    if intact:
        zipped.writestr(archive.upload_entry(sha256), data)
    return intact
