"""Finding the record that a request names."""

from collections.abc import Callable
from typing import TypeVar

from django.db.models import QuerySet
from django.http import Http404, HttpRequest
from django.shortcuts import get_object_or_404

from labpool.lab.models import Assay, Batch, Plate
from labpool.lab.services.common.plate_names import find_plate
from labpool.lab.services.common.prepared import prepared
from labpool.web.common.requests import whole_number

T = TypeVar("T")
LARGEST_ID = 2**63 - 1


def one_or_404(find: Callable[[int], list[T]], pk: int) -> T:
    """`find` is a prepared query, which would hand an id of any size to the database."""
    if found := pk <= LARGEST_ID and find(pk):
        return found[0]
    raise Http404("Nothing has that number.")


@prepared
def _batch(pk: int) -> QuerySet[Batch]:
    return Batch.objects.select_related("assay", "created_by").filter(pk=pk)


def batch_or_404(pk: int) -> Batch:
    return one_or_404(_batch, pk)


def plate_or_404(barcode: str) -> Plate:
    if plate := find_plate(barcode):
        return plate
    raise Http404("No Plate matches the given query.")


def chosen_assay(request: HttpRequest) -> tuple[Assay | None, list[Assay]]:
    """The assay in the address, else the one last worked on at this login; and all that are in use."""
    assays = list(Assay.objects.filter(is_active=True))
    named = whole_number(request.GET.get("assay"))
    if named and all(item.pk != named for item in assays):
        return get_object_or_404(Assay, pk=named), assays  # out of use: another must not take its place
    wanted = named or request.session.get("assay")
    assay = next((item for item in assays if item.pk == wanted), assays[0] if assays else None)
    if assay and request.session.get("assay") != assay.pk:
        request.session["assay"] = assay.pk
    return assay, assays
