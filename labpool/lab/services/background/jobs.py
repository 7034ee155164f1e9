"""Starting long work as a job. A worker takes it where Redis answers; otherwise it runs here and now."""

import logging
import re
from typing import Any

from django.conf import settings
from django.db import transaction

from labpool import clock
from labpool.accounts.models import Role, User
from labpool.accounts.validation import is_storable
from labpool.formats.errors import AmbiguousDates, BadFile
from labpool.formats.specimens import read_specimens
from labpool.formats.tables.archive import is_zip
from labpool.formats.tables.workbook import is_xls
from labpool.lab.models import Assay, Batch, Job, Layout, Upload
from labpool.lab.services.background import job_runs
from labpool.lab.services.files import uploads
from labpool.refusals import Conflict, Forbidden, Refusal

LARGEST_INLINE = 2000
SLOW_FORMATS = ("pdf", "xlsx")
SURELY_LARGE = 50_000  # lines, more than titles and empty slots can account for
_FILLED_LINE = re.compile(rb"[0-9A-Za-z][^\r\n]*")

logger = logging.getLogger(__name__)


def should_queue(size: int) -> bool:
    return bool(settings.REDIS_URL) and size > LARGEST_INLINE


def should_queue_document(batch: Batch, name: str, extension: str) -> bool:
    rows = batch.counts.get("retest", 0) if name == "retests" else batch.specimen_count
    return extension in SLOW_FORMATS and not batch.is_cancelled and should_queue(rows)


def rows_in(upload: Upload | uploads.Offered) -> int:
    """Roughly how many specimens a file holds. It is read in full only where that decides the queueing."""
    data = uploads.in_hand(upload).data
    is_text = not (is_zip(data) or is_xls(data))
    lines = sum(1 for _ in _FILLED_LINE.finditer(data)) if is_text else 0
    if not settings.REDIS_URL or (is_text and lines <= LARGEST_INLINE):
        return lines
    if lines > SURELY_LARGE and b'"' not in data:  # a quoted cell may span lines
        return lines
    return _specimens_in(data)


def _specimens_in(data: bytes, day_first: bool | None = None) -> int:
    try:
        layouts = uploads.layouts(Layout.Kind.SPECIMENS)
        return len(read_specimens(data, layouts=layouts, day_first=day_first).rows)
    except AmbiguousDates:
        return _specimens_in(data, day_first=True) if day_first is None else 0
    except BadFile:
        return 0  # so that the import says what is wrong at once


def import_specimens(*, user: User, assay: Assay, upload: Upload | uploads.Offered, **options: Any) -> Job:
    """`options` are those of `registration.import_specimens`."""
    user.require(Role.TECHNICIAN, "register specimens")
    if also := options.pop("also", ()):
        options["also"] = [other.pk for other in also]
    _check_storable(options)
    if isinstance(upload, uploads.Offered):
        upload = upload.keep()  # for the worker to read
    arguments = {"assay": assay.pk, "upload": upload.pk, **options}
    return _start(user, Job.Kind.IMPORT_SPECIMENS, f"Registering {upload} for {assay}", arguments)


def make_batch(*, user: User, assay: Assay, **options: Any) -> Job:
    """`options` are those of `batches.make_batch`."""
    user.require(Role.TECHNICIAN, "make a batch")
    return _start(user, Job.Kind.MAKE_BATCH, f"Making a batch for {assay}", {"assay": assay.pk, **options})


def make_queue(*, user: User, assay: Assay, **options: Any) -> Job:
    """`options` are those of `queue.make_queue`."""
    return make_batch(user=user, assay=assay, whole_queue=True, **options)


def batch_document(*, user: User, batch: Batch, name: str, extension: str) -> Job:
    arguments = {"batch": batch.pk, "name": name, "extension": extension}
    return _start(user, Job.Kind.BATCH_DOCUMENT, f"Writing the {name} of batch {batch.pk}", arguments)


def simulate(*, user: User, **arguments: Any) -> Job:
    user.require(Role.TECHNICIAN, "start a simulation")
    return _start(user, Job.Kind.SIMULATE, "Simulating batches", arguments)


def try_again(*, user: User, job: Job, answer: bool | None = None) -> Job:
    """After a failure, or with the answer to the question that a refusal asked."""
    if user != job.user:
        raise Forbidden(f"Only {job.user}, who started this, can try it again.")
    if job.state != Job.State.FAILED and not (job.question and answer is not None):
        raise Conflict("This cannot be tried again as it stands.")
    arguments = job.arguments | ({job.question: answer} if job.question else {})
    Job.objects.filter(pk=job.pk, state=job.state, finished_at=job.finished_at).update(
        state=Job.State.QUEUED,
        arguments=arguments,
        queued_at=clock.now(),
        started_at=None,
        finished_at=None,
        errors=[],
        question="",
    )
    return _hand_over(job)


def _check_storable(arguments: dict[str, Any]) -> None:
    if unfit := [name for name, value in arguments.items() if not is_storable(value)]:
        raise Refusal("This holds a control character, or is not a number.", field=unfit[0])


def _start(user: User, kind: Job.Kind, title: str, arguments: dict[str, Any]) -> Job:
    _check_storable(arguments)
    return _hand_over(Job.objects.create(user=user, kind=kind, title=title[:400], arguments=arguments))


def _hand_over(job: Job) -> Job:
    transaction.on_commit(lambda: _send_or_run(job))
    job.refresh_from_db()
    return job


def _send_or_run(job: Job) -> None:
    if not _send(job):
        job_runs.run(job.pk)


def _send(job: Job) -> bool:
    if not settings.REDIS_URL:
        return False
    from labpool import celery

    try:
        celery.send("labpool.run_job", str(job.pk))
    except celery.BrokerDown as error:
        logger.warning("Redis did not answer, so job %s runs in the server: %s", job.pk, error)
        return False
    return True
