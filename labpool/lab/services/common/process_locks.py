"""Named locks between processes. They span transactions, and are freed when their holder dies.

PostgreSQL's own locks reach every machine that uses it. An SQLite database is on one machine, so a file does.
"""

import hashlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.db import Error, connection
from filelock import FileLock, Timeout


def held(name: str, *, wait: bool) -> AbstractContextManager[bool]:
    """Gives whether the lock was had, which it always is after waiting."""
    return (_advisory_lock if connection.vendor == "postgresql" else _file_lock)(name, wait)


def path_of(name: str) -> Path:
    return Path(settings.LOCK_DIR) / f"{name}.lock"


@contextmanager
def _file_lock(name: str, wait: bool) -> Iterator[bool]:
    lock = FileLock(path_of(name))
    with suppress(Timeout):
        lock.acquire(blocking=wait)
    try:
        yield lock.is_locked
    finally:
        lock.release()


@contextmanager
def _advisory_lock(name: str, wait: bool) -> Iterator[bool]:
    key = int.from_bytes(hashlib.sha256(f"labpool {name}".encode()).digest()[:8], signed=True)
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_{'' if wait else 'try_'}advisory_lock(%s)", [key])
        had = wait or cursor.fetchone()[0]
    try:
        yield had
    finally:
        if had:
            with suppress(Error), connection.cursor() as cursor:  # a lost connection has freed it
                cursor.execute("SELECT pg_advisory_unlock(%s)", [key])
