"""What each kind of job does. It takes the job's arguments and gives its result, both as JSON."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from labpool.lab.models import Assay, Batch, Job, Upload
from labpool.lab.services.batching import batches, plates
from labpool.lab.services.intake import registration
from labpool.lab.services.reporting import documents

Result = dict[str, Any]
MOST_WARNINGS = 500


def _import_specimens(job: Job, *, assay: int, upload: int, **options: Any) -> Result:
    registered = registration.import_specimens(
        user=job.user, assay=Assay.objects.get(pk=assay), upload=Upload.objects.get(pk=upload), **options
    )
    return {
        "registered": len(registered.new),
        "moved": len(registered.moved),
        "unchanged": registered.unchanged,
        "warnings": registered.warnings[:MOST_WARNINGS],
    }


def _make_batch(job: Job, *, assay: int, **options: Any) -> Result:
    batch = batches.make_batch(user=job.user, assay=Assay.objects.get(pk=assay), **options)
    return {
        "id": batch.pk,
        "method": batch.method,
        "pool_size": batch.pool_size,
        "expected_tests": batch.expected_tests,
        "plates": [plate.barcode for plate in plates.plates_of(batch)],
    }


def _batch_document(job: Job, *, batch: int, name: str, extension: str) -> Result:
    download = documents.batch_document(Batch.objects.get(pk=batch), name, extension)
    job.document_path.parent.mkdir(parents=True, exist_ok=True)
    job.document_path.write_bytes(download.content)
    return {"filename": download.filename, "media_type": download.media_type}


def _simulate(job: Job, /, **arguments: Any) -> Result:
    return dict(import_module("labpool.lab.services.planning.sensitivity").simulate(**arguments))


WORK: dict[str, Callable[..., Result]] = {
    Job.Kind.IMPORT_SPECIMENS: _import_specimens,
    Job.Kind.MAKE_BATCH: _make_batch,
    Job.Kind.BATCH_DOCUMENT: _batch_document,
    Job.Kind.SIMULATE: _simulate,
}
# The others only read, and must not keep SQLite's writers waiting in a transaction.
WRITING_KINDS = (Job.Kind.IMPORT_SPECIMENS, Job.Kind.MAKE_BATCH)
