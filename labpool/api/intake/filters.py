from typing import Any

from rest_framework.serializers import CharField, ChoiceField

from labpool.api.common.fields import Id
from labpool.api.common.filters import Filter, Filters, assay_filter, text_filter
from labpool.lab.models import Specimen


class SpecimenFilters(Filters):
    assay = assay_filter()
    barcode = Filter(CharField(help_text="The whole barcode, in any letter case."), method="_barcode")
    status = Filter(ChoiceField(Specimen.Status.values))
    batch = Filter(Id())
    rack = text_filter()
    cohort = text_filter()
    reference = text_filter()

    def _barcode(self, rows: Any, name: str, value: str) -> Any:
        return rows.with_barcode(value)
