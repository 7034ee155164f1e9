"""Filtering and ordering a list by the query string."""

from typing import Any

import django_filters
from django import forms
from django.db.models import QuerySet
from django_filters.rest_framework import DjangoFilterBackend, FilterSet
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers


class _CheckedField(forms.Field):
    def __init__(self, *, check: "serializers.Field[Any, Any, Any, Any]", **options: Any) -> None:
        super().__init__(**options)
        self.check = check

    def to_python(self, value: Any) -> Any:
        try:
            return None if value in self.empty_values else self.check.run_validation(value)
        except serializers.ValidationError as error:
            # django-filter formats each message with %, and these may quote what was sent.
            faults = [forms.ValidationError("%(text)s", params={"text": text}) for text in error.detail]
            raise forms.ValidationError(faults) from None


class Filter(django_filters.Filter):  # type: ignore[misc]
    """Its value is checked by a serializer's field, so that it is refused in the same words as in a body.

    django-filter's own filters would answer `awaiting=maybe` with the whole list.
    """

    field_class = _CheckedField

    def __init__(self, check: "serializers.Field[Any, Any, Any, Any]", *args: Any, **options: Any) -> None:
        super().__init__(*args, check=check, **options)
        extend_schema_field(check)(self)


def text_filter(field_name: str | None = None, lookup: str = "exact", help_text: str | None = None) -> Filter:
    return Filter(serializers.CharField(help_text=help_text), field_name, lookup)


def assay_filter(path: str = "assay") -> Filter:
    return text_filter(f"{path}__code", "iexact", "An assay's code.")


class Filters(FilterSet):  # type: ignore[misc]
    order = Filter(
        serializers.ChoiceField(["oldest", "newest"], help_text="Oldest first by default."), method="_order"
    )

    def filter_queryset(self, queryset: QuerySet[Any]) -> Any:
        return super().filter_queryset(queryset.order_by("pk"))

    def _order(self, rows: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        return rows.reverse() if value == "newest" else rows


class FilterBackend(DjangoFilterBackend):  # type: ignore[misc]
    """A view set's filters are for its list, and not for one record or the lists under it."""

    def get_filterset_class(self, view: Any, queryset: QuerySet[Any] | None = None) -> Any:
        is_list = getattr(view, "action", "list") == "list"
        return super().get_filterset_class(view, queryset) if is_list else None
