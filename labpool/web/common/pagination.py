"""Long lists, a page at a time."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from django.db.models import F, Model, QuerySet
from django.http import HttpRequest

from labpool.web.common.requests import whole_number

M = TypeVar("M", bound=Model)
PAGE_SIZE = 50


@dataclass(frozen=True)
class Page(Generic[M]):
    """Newest first. It goes by id and counts nothing, so a page is as quick among millions of rows."""

    rows: list[M]
    older: int | None  # the `before` of the next page
    is_first: bool


def newest_first(request: HttpRequest, rows: QuerySet[M], *, are_few: bool = False) -> Page[M]:
    """Rows that `are_few` are found by their own index and then sorted. Left to itself, PostgreSQL may walk
    the whole table from its newest row in the hope of filling the page."""
    order = (F("pk") + 0 if are_few else F("pk")).desc()
    before = whole_number(request.GET.get("before"))
    found = list((rows.filter(pk__lt=before) if before else rows).order_by(order)[: PAGE_SIZE + 1])
    return Page(found[:PAGE_SIZE], found[PAGE_SIZE - 1].pk if len(found) > PAGE_SIZE else None, not before)
