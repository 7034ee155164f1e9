"""The folder that holds the SQLite file, the secret key and the uploads."""

import os
import secrets
import tempfile
from pathlib import Path

from platformdirs import user_data_path


def location() -> Path:
    chosen = os.environ.get("LABPOOL_DATA_DIR")
    return Path(chosen).expanduser().resolve() if chosen else user_data_path("labpool", appauthor=False)


def secret_key(folder: Path) -> str:
    """The folder's key, made on first use."""
    path = folder / "secret-key"
    if not path.exists():
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(dir=folder)
        with os.fdopen(handle, "w") as file:
            file.write(secrets.token_urlsafe(50))
        try:
            # A link fails where the name is taken, so processes that start together agree on one key.
            os.link(draft, path)
        except OSError:
            if not path.exists():  # a file system without links
                Path(draft).rename(path)
        Path(draft).unlink(missing_ok=True)
    return path.read_text().strip()
