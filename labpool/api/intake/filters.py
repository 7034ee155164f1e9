from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers

from labpool.api.common.fields import Id
from labpool.api.common.filters import Filters, assay_filter
from labpool.lab.models import Specimen


class SpecimenFilters(Filters):
    assay = assay_filter()
    barcode = serializers.CharField(required=False, help_text="The whole barcode, in any letter case.")
    status = serializers.ChoiceField(Specimen.Status.values, required=False)
    batch = Id(required=False)
    rack = serializers.CharField(required=False)
    cohort = serializers.CharField(required=False)
    reference = serializers.CharField(required=False)

    def narrow(self, rows: Any, lookups: dict[str, Any]) -> QuerySet[Any]:
        barcode = lookups.pop("barcode", None)
        return super().narrow(rows.with_barcode(barcode) if barcode else rows, lookups)
