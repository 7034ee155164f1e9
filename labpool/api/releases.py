"""What the lab has told the outside: the feed that other systems poll, and results that are withdrawn."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from labpool.api.differences import OUTCOMES
from labpool.api.inputs import AnySerializer, Id, query_of
from labpool.api.listing import Filters, assay_filter, filtered
from labpool.api.paging import Paging, paged
from labpool.formats.documents import Standing
from labpool.lab.models import Lab, Release, SpecimenOutcome
from labpool.lab.reasons import pooled_negative_note
from labpool.lab.services.deciding import release


class FeedQuery(AnySerializer):
    after = Id(min_value=0, default=0, help_text="The last `cursor` that was dealt with.")
    page_size = Id(required=False, help_text=Paging.page_size_query_description)


class _AboutSpecimen(AnySerializer):
    specimen = serializers.IntegerField(
        source="specimen_id", help_text="A barcode may be used again; this is not."
    )
    barcode = serializers.CharField(source="specimen.barcode")
    reference = serializers.CharField(source="specimen.reference")
    assay = serializers.CharField(source="specimen.assay.code")
    batch = serializers.IntegerField(source="specimen.batch_id")
    analyte = serializers.CharField()


class ReleaseSerializer(_AboutSpecimen):
    reference = serializers.CharField(help_text="As it was when the result went out.")
    cursor = serializers.IntegerField(source="pk")
    kind = serializers.ChoiceField(Release.Kind.values)
    outcome = serializers.ChoiceField(OUTCOMES, help_text="If `withdrawn`, the one that is taken back.")
    replaces = serializers.CharField(help_text="If `corrected`, the outcome that was released before.")
    reason = serializers.CharField()
    pool_size = serializers.IntegerField(allow_null=True, help_text="For a negative that rests on a pool.")
    note = serializers.SerializerMethodField(help_text="What a pooled negative means. Put it on the report.")
    lab = serializers.SerializerMethodField()
    at = serializers.DateTimeField()
    by = serializers.CharField(source="by.username")

    def get_note(self, item: Release) -> str:
        return pooled_negative_note(item.pool_size)

    def get_lab(self, item: Release) -> str:
        return str(self.context["lab"])


class FeedSerializer(AnySerializer):
    count = serializers.IntegerField(help_text="All that lies after `after`, on this page or not.")
    next = serializers.URLField(allow_null=True)
    cursor = serializers.IntegerField(help_text="The `after` of the next poll.")
    results = ReleaseSerializer(many=True)


class WithdrawnFilters(Filters):
    assay = assay_filter("batch__assay")
    batch = Id(required=False)


class WithdrawnSerializer(_AboutSpecimen):
    withdrawn = serializers.ChoiceField(
        OUTCOMES, source="release.outcome", help_text="What had been released."
    )
    outcome = serializers.ChoiceField(OUTCOMES, source="value", help_text="Where it stands now.")
    reason = serializers.CharField()
    releasable = serializers.BooleanField()


@extend_schema(
    operation_id="releases_list",
    summary="Poll for what was released, corrected or withdrawn",
    parameters=[FeedQuery],
    responses=FeedSerializer,
)
@api_view()
def feed(request: Request) -> Response:
    """In order. Whoever goes on from the last `cursor` misses nothing, and sees nothing twice."""
    after = query_of(request, FeedQuery)["after"]
    items = list(release.feed(after)[: Paging().get_page_size(request)])
    cursor = items[-1].pk if items else after
    later = release.feed(cursor).count()
    answer = {
        "count": len(items) + later,
        "next": replace_query_param(request.build_absolute_uri(), "after", cursor) if later else None,
        "cursor": cursor,
        "results": items,
    }
    return Response(FeedSerializer(answer, context={"lab": Lab.get()}).data)


@extend_schema(
    summary="List withdrawn results that have not been released again",
    tags=["releases"],
    parameters=[WithdrawnFilters],
    responses=WithdrawnSerializer(many=True),
)
@api_view()
def withdrawn(request: Request) -> Response:
    rows = SpecimenOutcome.objects.filter(standing=Standing.WITHDRAWN).select_related(
        "specimen__assay", "release"
    )
    return paged(request, filtered(request, rows, WithdrawnFilters), WithdrawnSerializer)
