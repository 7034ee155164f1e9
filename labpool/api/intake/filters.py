from typing import Any

from rest_framework.serializers import CharField, ChoiceField

from labpool.api.common.fields import Id
from labpool.api.common.filters import Filter, Filters, assay_filter, text_filter
from labpool.lab.models import Specimen
from labpool.lab.models.tube import name_key
from labpool.lab.services.intake.rack_contents import find_rack
from labpool.lab.services.quality.tracing import Trace


class _Key(CharField):
    def to_internal_value(self, data: Any) -> str:
        return name_key(super().to_internal_value(data))


def _name_filter(path: str, help_text: str) -> Filter:
    return Filter(_Key(help_text=f"{help_text} In any letter case."), path)


class SubjectFilters(Filters):
    identifier = _name_filter("key", "The whole identifier.")


class SpecimenFilters(Filters):
    assay = assay_filter()
    barcode = Filter(CharField(help_text="The whole barcode, in any letter case."), method="_barcode")
    status = Filter(ChoiceField(Specimen.Status.values))
    batch = Filter(Id())
    rack = Filter(CharField(help_text="In any letter case."), method="_rack")
    tube = Filter(Id(help_text="The specimens that share a tube."))
    manifest = Filter(Id())
    subject = _name_filter("tube__subject__key", "A subject's identifier.")
    submitter = _name_filter("tube__submitter__key", "A name.")
    specimen_type = _name_filter("tube__specimen_type__key", "A name.")
    cohort = text_filter()
    reference = text_filter()
    lot = Filter(CharField(help_text="Those with a call from a run that used it."), method="_traced")
    instrument = Filter(CharField(help_text="Those with a call from a run on it."), method="_traced")

    def _barcode(self, rows: Any, name: str, value: str) -> Any:
        return rows.with_barcode(value)

    def _rack(self, rows: Any, name: str, value: str) -> Any:
        """Upgraded specimens keep the spelling that they were given."""
        return rows.filter(rack__in={value, str(find_rack(value) or value)})

    def _traced(self, rows: Any, name: str, value: str) -> Any:
        given = self.form.cleaned_data  # with both, it is the same run that must match
        return rows.filter(pk__in=Trace(given["lot"] or "", given["instrument"] or "").specimen_ids())
