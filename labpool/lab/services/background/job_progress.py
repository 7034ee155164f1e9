"""A running job's progress, kept in a file in the data folder, which server and workers share.

The database will not do. On SQLite the job's transaction holds it, and on PostgreSQL nobody sees the job's
writes until it commits.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from django.conf import settings

from labpool import progress
from labpool.lab.models import Job
from labpool.progress import Report, Stage

STAGES: dict[str, tuple[Stage, ...]] = {
    Job.Kind.IMPORT_SPECIMENS: (Stage.READING, Stage.CHECKING, Stage.SAVING_TUBES, Stage.SAVING_SPECIMENS),
    Job.Kind.MAKE_BATCH: (Stage.PLANNING, Stage.POOLING, Stage.LAYING_OUT, Stage.FINISHING),
    Job.Kind.BATCH_DOCUMENT: (Stage.GATHERING, Stage.WRITING, Stage.LISTING, Stage.CLOSING),
    Job.Kind.SIMULATE: (Stage.SIMULATING,),
}


@contextmanager
def recorded(job: Job) -> Iterator[None]:
    path = _path_of(job)

    def write(report: Report) -> None:
        with suppress(OSError):  # the work matters more than word of it
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(".draft")
            draft.write_text(json.dumps(asdict(report)))
            draft.replace(path)

    try:
        with progress.watched(STAGES[job.kind], write):
            yield
    finally:
        with suppress(OSError):
            path.unlink()


def progress_of(job: Job) -> Report | None:
    if job.state != Job.State.RUNNING:
        return None
    try:
        return Report(**json.loads(_path_of(job).read_text()))
    except (OSError, ValueError):
        return None


def _path_of(job: Job) -> Path:
    return Path(settings.LOCK_DIR) / f"job-{job.pk}.progress"
