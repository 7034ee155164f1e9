"""Printouts and files. Where one cannot be made, the page it was asked from says why."""

from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_safe

from labpool.lab.http import file_response, upload_response
from labpool.lab.models import Batch, Plate, Specimen, Upload, Well
from labpool.lab.services.background import jobs
from labpool.lab.services.common.plates import plates_of
from labpool.lab.services.reporting import documents, machine_files
from labpool.lab.services.reporting.documents import Download
from labpool.web.common.lookups import batch_or_404, plate_or_404
from labpool.web.common.permissions import user_of
from labpool.web.common.refusals import refusals_as_messages


def _file_or_back(
    request: HttpRequest, back: Batch | Plate | Specimen, make: Callable[[], Download]
) -> HttpResponse:
    with refusals_as_messages(request), machine_files.refusing_unwritable():
        return file_response(make())
    return redirect(back)


@require_safe
def batch_document(request: HttpRequest, pk: str, name: str, extension: str) -> HttpResponse:
    batch = batch_or_404(int(pk))
    if jobs.should_queue_document(batch, name, extension):
        return redirect(
            jobs.batch_document(user=user_of(request), batch=batch, name=name, extension=extension)
        )
    return _file_or_back(request, batch, lambda: documents.batch_document(batch, name, extension))


@require_safe
def batch_map(request: HttpRequest, pk: int) -> HttpResponse:
    batch = batch_or_404(pk)
    return _file_or_back(request, batch, lambda: documents.plate_map(plates_of(batch), f"batch-{pk}"))


@require_safe
def batch_worklist(request: HttpRequest, pk: int) -> HttpResponse:
    batch = batch_or_404(pk)
    stage = Well.Stage.RETEST if request.GET.get("stage") == Well.Stage.RETEST else Well.Stage.POOLING
    return _file_or_back(request, batch, lambda: machine_files.batch_worklist(batch, stage=stage))


def plate_file(make: Callable[[Plate], Download]) -> Callable[..., HttpResponse]:
    @require_safe
    def view(request: HttpRequest, barcode: str) -> HttpResponse:
        plate = plate_or_404(barcode)
        return _file_or_back(request, plate, lambda: make(plate))

    return view


@require_safe
def specimen_report(request: HttpRequest, pk: int) -> HttpResponse:
    specimen = get_object_or_404(Specimen, pk=pk)
    return _file_or_back(request, specimen, lambda: documents.specimen_report(specimen))


@require_safe
def specimen_trace(request: HttpRequest, pk: int) -> HttpResponse:
    specimen = get_object_or_404(Specimen, pk=pk)
    return _file_or_back(request, specimen, lambda: documents.specimen_trace(specimen))


@require_safe
def original_file(request: HttpRequest, pk: int) -> HttpResponse:
    return upload_response(get_object_or_404(Upload, pk=pk))
