"""Labels for tubes, pools and plates."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.views import APIView

from labpool.api.inputs import Body, Id, assay_coded, query_of
from labpool.api.plates import plate_barcoded
from labpool.api.schema import files
from labpool.lab.http import file_response
from labpool.lab.models import Batch, Specimen
from labpool.lab.services.reporting import labels
from labpool.refusals import Refusal


class LabelQuerySerializer(Body):
    specimen = Id(required=False)
    assay = serializers.CharField(required=False, help_text="A code, for the assay's waiting specimens.")
    batch = Id(required=False)
    plate = serializers.CharField(required=False, help_text="A barcode.")
    kind = serializers.ChoiceField(
        [kind.value for kind in labels.Kind], required=False, help_text="By default specimens, or the plate."
    )
    stock = serializers.CharField(
        required=False, help_text="A sheet such as `a4-21` gives PDF, and a roll such as `51x25` gives ZPL."
    )
    symbology = serializers.ChoiceField(list(labels.SYMBOLOGIES), required=False)
    dpi = serializers.ChoiceField(labels.RESOLUTIONS, required=False, help_text="For a roll.")
    skip = serializers.IntegerField(min_value=0, required=False, help_text="Used places on the first sheet.")
    part = serializers.IntegerField(
        min_value=1, required=False, help_text=f"Which {labels.LABELS_A_FILE:,} labels, where there are more."
    )


def _take_subject(query: dict[str, Any]) -> labels.Subject:
    given = {name: query.pop(name) for name in ("specimen", "assay", "batch", "plate") if name in query}
    if len(given) != 1:
        raise Refusal("Name one of specimen, assay, batch and plate.")
    [(name, value)] = given.items()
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
        """Labels for tubes, pools or plates. Name one of `specimen`, `assay`, `batch` and `plate`."""
        query = query_of(request, LabelQuerySerializer)
        subject = _take_subject(query)
        kind, part = labels.Kind(query.pop("kind", labels.kinds_for(subject)[0])), query.pop("part", None)
        return file_response(labels.label_file(subject, kind, labels.Printing(**query), part))
