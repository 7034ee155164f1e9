"""Picking up the instrument's exports. The folder is only ever read."""

import hashlib
import os
import stat
import time
from collections.abc import Iterator
from pathlib import Path

from django.conf import settings

from labpool.formats.tables import MAX_FILE_BYTES
from labpool.lab.models import InboxItem
from labpool.lab.services.common import process_locks
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.inbox import inbox
from labpool.refusals import Refusal

FILES_A_SCAN = 100
_UNFINISHED_ENDINGS = (".tmp", ".part", ".partial", ".filepart", ".crdownload", ".lock", "~")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")


def folder() -> Path:
    if not settings.WATCH_DIR:
        raise Refusal(
            "No folder is watched. Set LABPOOL_WATCH_DIR to the one that the instrument exports to."
        )
    try:
        os.scandir(settings.WATCH_DIR).close()
    except OSError as error:
        raise Refusal(f"The watched folder {settings.WATCH_DIR} cannot be read: {error.strerror}.") from None
    return Path(settings.WATCH_DIR)


def scan() -> list[InboxItem]:
    """A file counts as completely written once it has been seen not to change for a while.

    Its age would not do: a copy keeps the original's time, and the instrument's clock may be wrong.
    """
    root = folder()
    with process_locks.held("watch", wait=False) as ours:
        new = _unseen(root) if ours else {}
        if new:
            time.sleep(settings.WATCH_SECONDS)
        taken: list[InboxItem] = []
        for stamp, path in new.items():
            if len(taken) < FILES_A_SCAN and (item := _take(root, path, stamp)):
                taken.append(item)
        return taken


def _files(root: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(root):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            lowered = name.lower()
            passing = lowered.startswith((".", "~")) or lowered.endswith(_UNFINISHED_ENDINGS)
            if not passing and lowered not in _SYSTEM_FILES:
                yield Path(parent, name)


def _stamp(root: Path, path: Path) -> str | None:
    """None for what is gone or still empty, and for a link, which could lead anywhere on the server."""
    try:
        status = path.lstat()
    except OSError:
        return None
    if not stat.S_ISREG(status.st_mode) or not status.st_size:
        return None
    facts = os.fsencode(f"{path.relative_to(root).as_posix()}|{status.st_size}|{status.st_mtime_ns}")
    return hashlib.sha256(facts).hexdigest()


def _unseen(root: Path) -> dict[str, Path]:
    found = {stamp: path for path in _files(root) if (stamp := _stamp(root, path))}
    for stamps in chunks(list(found)):
        # A file that could not be opened is tried again, as the instrument may only have had it locked.
        known = InboxItem.objects.filter(stamp__in=stamps).exclude(upload=None, note=inbox.CANNOT_OPEN)
        for stamp in known.values_list("stamp", flat=True):
            found.pop(stamp, None)
    return found


def _take(root: Path, path: Path, stamp: str) -> InboxItem | None:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError:
        data = None
    if _stamp(root, path) != stamp:
        return None
    return inbox.receive(name=path.relative_to(root).as_posix(), stamp=stamp, data=data)
