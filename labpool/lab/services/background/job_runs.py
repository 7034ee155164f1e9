"""Running jobs, each with one effect however often it is delivered.

Whoever runs a job holds its lock, which dies with them. So a job that is `running` while its lock is free
was interrupted, and since its effect commits with its completion, it changed nothing.
"""

import logging
from contextlib import suppress
from dataclasses import asdict
from datetime import timedelta
from pathlib import Path
from typing import Any
from uuid import UUID

from django.conf import settings

from labpool import clock
from labpool.lab.models import Job
from labpool.lab.services.background import job_progress
from labpool.lab.services.background.job_work import WORK
from labpool.lab.services.common import process_locks
from labpool.lab.services.files.uploads import NeedsDateOrder
from labpool.lab.services.intake.registration import NeedsReuseAnswer
from labpool.lab.services.reporting.documents import Download
from labpool.refusals import Conflict, Problem, Refusal

WAIT_FOR_A_WORKER = timedelta(seconds=20)
TOO_LATE_TO_START = timedelta(hours=1)  # by then someone has done it another way
FILES_ARE_KEPT = timedelta(days=1)
MOST_PROBLEMS = 2000
QUESTIONS: dict[type[Refusal], str] = {NeedsReuseAnswer: "reuse", NeedsDateOrder: "day_first"}

logger = logging.getLogger(__name__)


def run(job_id: UUID | str) -> None:
    with process_locks.held(f"job-{job_id}", wait=False) as ours:
        job = Job.objects.filter(pk=job_id).select_related("user").first() if ours else None
        if job is None or job.is_finished:
            return
        if job.state == Job.State.RUNNING:
            _fail(job, "The work was interrupted, perhaps by a restart.")
        elif clock.now() - job.queued_at > TOO_LATE_TO_START:
            _fail(job, "The work was not started within an hour.")
        elif _move_on(job, state=Job.State.RUNNING, started_at=clock.now()):
            job.refresh_from_db()
            _attempt(job)


def _attempt(job: Job) -> None:
    try:
        with job_progress.recorded(job), WORK[job.kind](job, **job.arguments) as result:
            if not _move_on(job, state=Job.State.DONE, result=result, finished_at=clock.now()):
                raise Conflict("The job was ended elsewhere.")  # which undoes its effect
    except Refusal as refusal:
        _end(job, Job.State.REFUSED, refusal.problems, QUESTIONS.get(type(refusal), ""))
    except Exception:
        logger.exception("Job %s failed", job.pk)
        _fail(job, "Something went wrong in labpool. The log has the cause.")


def _move_on(job: Job, **changes: Any) -> bool:
    """False where the job is no longer as it was read."""
    return bool(Job.objects.filter(pk=job.pk, state=job.state, queued_at=job.queued_at).update(**changes))


def _fail(job: Job, cause: str) -> None:
    _end(job, Job.State.FAILED, [Problem(f"{cause} Nothing was saved.")])


def _end(job: Job, state: Job.State, problems: list[Problem], question: str = "") -> None:
    if len(problems) > MOST_PROBLEMS:
        problems = [*problems[:MOST_PROBLEMS], Problem(f"There are {len(problems) - MOST_PROBLEMS:,} more.")]
    # A message may quote the very character that was refused, which PostgreSQL cannot store.
    errors = [asdict(item) | {"message": item.message.replace("\0", "\ufffd")} for item in problems]
    _move_on(job, state=state, errors=errors, question=question, finished_at=clock.now())


def follow_up(job: Job) -> Job:
    """For whoever waits on a job: notices an interruption, and does the work if no worker has come."""
    overdue = job.state == Job.State.QUEUED and clock.now() - job.queued_at > WAIT_FOR_A_WORKER
    if overdue or job.state == Job.State.RUNNING:
        run(job.pk)
        job.refresh_from_db()
    return job


def document_of(job: Job) -> Download:
    if not job.has_document:
        raise Conflict("This job has written no file.")
    try:
        return Download(job.document_path.read_bytes(), job.result["filename"], job.result["media_type"])
    except FileNotFoundError:
        raise Conflict("This file is kept for a day only. Ask for it again from its batch.") from None


def tidy() -> None:
    """Follows up the jobs that nobody is waiting on, and deletes old jobs' files."""
    for job in Job.objects.filter(state__in=Job.UNFINISHED).order_by("queued_at"):
        follow_up(job)
    oldest = (clock.now() - FILES_ARE_KEPT).timestamp()
    for path in (*Path(settings.DOCUMENT_DIR).glob("*"), *Path(settings.LOCK_DIR).glob("job-*")):
        with suppress(FileNotFoundError):  # a running job's progress comes and goes
            if path.stat().st_mtime < oldest:
                path.unlink()
