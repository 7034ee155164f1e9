"""Filtering and ordering a list by the query string."""

from typing import Any, TypeVar

from django.db.models import Model, QuerySet
from rest_framework import serializers
from rest_framework.request import Request

from labpool.api.common.serializers import AnySerializer, query_of

M = TypeVar("M", bound=Model)


class Filters(AnySerializer):
    """Each further field's `source` is the look-up that it makes."""

    order = serializers.ChoiceField(
        ["oldest", "newest"], required=False, help_text="Oldest first by default."
    )

    def narrow(self, rows: QuerySet[Any], lookups: dict[str, Any]) -> QuerySet[Any]:
        return rows.filter(**lookups)


def filtered(request: Request, rows: QuerySet[M], filters: type[Filters]) -> QuerySet[M]:
    lookups = dict(query_of(request, filters))
    order = "-pk" if lookups.pop("order", None) == "newest" else "pk"
    return filters().narrow(rows, lookups).order_by(order)


def assay_filter(path: str = "assay") -> serializers.CharField:
    return serializers.CharField(source=f"{path}__code__iexact", required=False, help_text="An assay's code.")
