"""Finding the record that a request names."""

from django.http import Http404
from django.shortcuts import get_object_or_404

from labpool.lab.models import Assay, Batch, Plate
from labpool.lab.services.common.plate_names import find_plate
from labpool.refusals import Refusal


def batch_or_404(pk: int) -> Batch:
    return get_object_or_404(Batch.objects.select_related("assay", "created_by"), pk=pk)


def assay_coded(code: str) -> Assay:
    assay = Assay.objects.filter(code__iexact=code).first()
    if assay is None:
        raise Refusal(f"There is no assay with the code {code}.", field="assay")
    return assay


def plate_barcoded(barcode: str) -> Plate:
    if plate := find_plate(barcode):
        return plate
    raise Http404("No Plate matches the given query.")
