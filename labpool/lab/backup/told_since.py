"""What went out after a backup was made. Its receivers keep it, although the restored record lacks it."""

from collections.abc import Mapping
from pathlib import Path

from labpool.formats.writers.tables import to_csv
from labpool.lab import whole_files
from labpool.lab.backup import schema
from labpool.lab.models import Release
from labpool.lab.services.reporting.documents import iso

_COLUMNS = {
    "barcode": "specimen__barcode",
    "assay": "specimen__assay__code",
    "reference": "reference",
    "analyte": "analyte",
    "outcome": "outcome",
    "kind": "kind",
    "at": "at",
}


def write_beside(replaced: Path, last_ids: Mapping[str, int]) -> Path | None:
    """From the data that is about to be replaced, which may be any release's. No file if nothing went out."""
    releases = schema.added(Release, last_ids)
    if not releases.exists():
        return None
    rows = releases.values_list(*_COLUMNS.values()).iterator(chunk_size=2000)
    path = replaced.with_name(f"{replaced.stem}-released-since.csv")
    whole_files.write(path, to_csv(list(_COLUMNS), ((*row[:-1], iso(row[-1])) for row in rows)))
    return path
