"""What each kind of job does. It takes the job's arguments and gives its result, both as JSON.

Each is a context manager, and the job is marked as done inside it, so that the two commit together.
Only the writing is in a transaction, since SQLite's other writers wait for that.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from django.db import transaction

from labpool.lab.models import Assay, Batch, Job, Upload
from labpool.lab.services.batching import batches, queue
from labpool.lab.services.common.plates import plates_of
from labpool.lab.services.files import uploads
from labpool.lab.services.intake import registration
from labpool.lab.services.planning import sensitivity
from labpool.lab.services.reporting import documents

Result = dict[str, Any]
MOST_WARNINGS = 500


@contextmanager
def _import_specimens(
    job: Job, *, assay: int, upload: int, also: Sequence[int] = (), **options: Any
) -> Iterator[Result]:
    offered = uploads.in_hand(Upload.objects.get(pk=upload))
    day_first, columns = options.pop("day_first", None), options.pop("columns", None)
    read = registration.read_file(offered, day_first=day_first, columns=columns)
    with transaction.atomic():
        registered = registration.register_read(
            user=job.user,
            assay=Assay.objects.get(pk=assay),
            offered=offered,
            read=read,
            answers=registration.Answers(**options),
            also=list(Assay.objects.filter(pk__in=also)),
        )
        yield {
            "registered": len(registered.new),
            "moved": len(registered.moved),
            "unchanged": registered.unchanged,
            "warnings": registered.warnings[:MOST_WARNINGS],
        }


@contextmanager
def _make_batch(job: Job, *, assay: int, whole_queue: bool = False, **options: Any) -> Iterator[Result]:
    with transaction.atomic():
        options |= {"user": job.user, "assay": Assay.objects.get(pk=assay)}
        made = queue.make_queue(**options) if whole_queue else [batches.make_batch(**options)]
        batch = made[0]
        yield {
            **({"batches": [item.pk for item in made]} if whole_queue else {}),
            "id": batch.pk,
            "method": batch.method,
            "pool_size": batch.pool_size,
            "expected_tests": batch.expected_tests,
            "plates": [plate.barcode for plate in plates_of(batch)],
        }


@contextmanager
def _batch_document(job: Job, *, batch: int, name: str, extension: str) -> Iterator[Result]:
    download = documents.batch_document(Batch.objects.get(pk=batch), name, extension)
    job.document_path.parent.mkdir(parents=True, exist_ok=True)
    job.document_path.write_bytes(download.content)
    yield {"filename": download.filename, "media_type": download.media_type}


@contextmanager
def _simulate(job: Job, /, **arguments: Any) -> Iterator[Result]:
    yield sensitivity.simulate(**arguments)


WORK: dict[str, Callable[..., AbstractContextManager[Result]]] = {
    Job.Kind.IMPORT_SPECIMENS: _import_specimens,
    Job.Kind.MAKE_BATCH: _make_batch,
    Job.Kind.BATCH_DOCUMENT: _batch_document,
    Job.Kind.SIMULATE: _simulate,
}
