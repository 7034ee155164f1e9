"""Lists come a page at a time."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rest_framework.pagination import PageNumberPagination
from rest_framework.request import Request
from rest_framework.response import Response

if TYPE_CHECKING:
    from rest_framework.serializers import BaseSerializer


MAX_PAGE_SIZE = 2000


class Pagination(PageNumberPagination):
    page_size_query_param = "page_size"
    page_size_query_description = f"Rows on a page: 100 unless given, and at most {MAX_PAGE_SIZE}."
    max_page_size = MAX_PAGE_SIZE
    invalid_page_message = "The list has no such page."


def paged(request: Request, rows: Any, serializer_class: "type[BaseSerializer[Any]]") -> Response:
    """For a list that is worked out, or lies under a record; a table's own list is a generic view.

    `rows` is an ordered queryset or a list.
    """
    paginator = Pagination()
    page: Sequence[Any] = paginator.paginate_queryset(rows, request) or []
    return paginator.get_paginated_response(serializer_class(page, many=True).data)
