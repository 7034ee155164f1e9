"""Labels for tubes, pools and plates."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.views import APIView

from labpool.api.common.lookups import assay_coded, plate_barcoded
from labpool.api.common.schema import files
from labpool.api.common.serializers import query_of
from labpool.api.reporting.serializers import LabelQuerySerializer
from labpool.lab.http import file_response
from labpool.lab.models import Batch, Specimen
from labpool.lab.services.intake.selection import Selection
from labpool.lab.services.reporting import labels
from labpool.refusals import Refusal


def _take_labelled(query: dict[str, Any]) -> labels.Labelled:
    names = ("specimen", "specimens", "assay", "batch", "plate")
    given = {name: query.pop(name) for name in names if name in query}
    if len(given) != 1:
        raise Refusal("Name one of specimen, specimens, assay, batch and plate.")
    [(name, value)] = given.items()
    if name == "specimens":
        return Selection.parse(value)
    if name == "assay":
        return assay_coded(value)
    if name == "plate":
        return plate_barcoded(value)
    return get_object_or_404(Batch, pk=value) if name == "batch" else get_object_or_404(Specimen, pk=value)


class Labels(APIView):
    @extend_schema(
        tags=["bench"], parameters=[LabelQuerySerializer], responses=files("application/pdf", "text/plain")
    )
    def get(self, request: Request) -> HttpResponse:
        """Labels for tubes, pools or plates, of one `specimen`, `specimens`, `assay`, `batch` or `plate`."""
        query = query_of(request, LabelQuerySerializer)
        labelled = _take_labelled(query)
        kind, part = labels.Kind(query.pop("kind", labels.kinds_for(labelled)[0])), query.pop("part", None)
        return file_response(labels.label_file(labelled, kind, labels.Printing(**query), part))
