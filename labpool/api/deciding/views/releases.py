"""What the lab has told the outside: the feed that other systems poll, and results that are withdrawn."""

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.generics import ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from labpool.api.common.pagination import Pagination
from labpool.api.common.serializers import query_of
from labpool.api.deciding.filters import WithdrawnFilters
from labpool.api.deciding.serializers.releases import FeedQuerySerializer, FeedSerializer, WithdrawnSerializer
from labpool.formats.documents import Standing
from labpool.lab.models import Lab, SpecimenOutcome
from labpool.lab.models.batch import frozen_control_kind
from labpool.lab.services.deciding import release


@extend_schema(
    operation_id="releases_list",
    summary="Poll for what was released, corrected or withdrawn",
    parameters=[FeedQuerySerializer],
    responses=FeedSerializer,
)
@api_view()
def feed(request: Request) -> Response:
    """In order. Whoever goes on from the last `cursor` misses nothing, and sees nothing twice."""
    after = query_of(request, FeedQuerySerializer)["after"]
    due = release.feed(after).annotate(control_kind=frozen_control_kind("specimen__batch"))
    items = list(due[: Pagination().get_page_size(request)])
    cursor = items[-1].pk if items else after
    later = release.feed(cursor).count()
    answer = {
        "count": len(items) + later,
        "next": replace_query_param(request.build_absolute_uri(), "after", cursor) if later else None,
        "cursor": cursor,
        "results": items,
    }
    return Response(FeedSerializer(answer, context={"lab": Lab.get()}).data)


@extend_schema(summary="List withdrawn results that have not been released again", tags=["releases"])
class Withdrawn(ListAPIView[SpecimenOutcome]):
    queryset = SpecimenOutcome.objects.filter(standing=Standing.WITHDRAWN).select_related(
        "specimen__assay", "release"
    )
    serializer_class = WithdrawnSerializer
    filterset_class = WithdrawnFilters
