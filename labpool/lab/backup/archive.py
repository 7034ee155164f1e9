"""What a backup file holds."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from labpool.refusals import Refusal
from labpool.wording import counted

FORMAT = 1
INVENTORY = "manifest.json"
# What zipfile and json raise between them for bytes that were cut off or altered.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, TypeError, RuntimeError)


@dataclass(frozen=True, slots=True)
class Inventory:
    version: str  # of labpool
    made_at: str
    migrations: list[list[str]]  # app and name
    columns: dict[str, list[str]]  # by table
    rows: dict[str, int]
    last_ids: dict[str, int]
    uploads: list[str]  # their hashes
    lost_uploads: int = 0  # files that were missing from the data folder, or altered there
    format: int = FORMAT

    @property
    def contents(self) -> str:
        specimens = counted(self.rows.get("lab_specimen", 0), "specimen")
        batches = counted(self.rows.get("lab_batch", 0), "batch", "batches")
        return f"{specimens}, {batches} and {counted(len(self.uploads), 'uploaded file')}"


def table_entry(table: str) -> str:
    return f"tables/{table}.jsonl"


def upload_entry(sha256: str) -> str:
    return f"uploads/{sha256}"


def damaged(path: Path | str | None) -> Refusal:
    return Refusal(f"{path} is damaged, or is not a labpool backup. Nothing was changed.")


@contextmanager
def noticing_damage(path: Path | str | None) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise damaged(path) from None


@contextmanager
def opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, Inventory]]:
    with path.open("rb") as file:
        try:
            with noticing_damage(path):
                archive = zipfile.ZipFile(file)
                facts = json.loads(archive.read(INVENTORY))
                if facts["format"] > FORMAT:
                    raise Refusal(f"{path} was made by a later labpool ({facts['version']}). Upgrade first.")
                inventory = Inventory(**facts)
        except OSError:  # a wrong offset makes zipfile seek before the start
            raise damaged(path) from None
        yield archive, inventory
