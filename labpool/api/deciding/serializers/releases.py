"""The release feed, and withdrawn results."""

from rest_framework import serializers

from labpool.api.common.choices import OUTCOMES
from labpool.api.common.fields import Id
from labpool.api.common.pagination import Pagination
from labpool.api.common.serializers import AnySerializer
from labpool.lab.models import Release
from labpool.lab.reasons import pooled_negative_note


class FeedQuerySerializer(AnySerializer):
    after = Id(min_value=0, default=0, help_text="The last `cursor` that was dealt with.")
    page_size = Id(required=False, help_text=Pagination.page_size_query_description)


class _AboutSpecimenSerializer(AnySerializer):
    specimen = serializers.IntegerField(
        source="specimen_id", help_text="A barcode may be used again; this is not."
    )
    barcode = serializers.CharField(source="specimen.barcode")
    reference = serializers.CharField(source="specimen.reference")
    assay = serializers.CharField(source="specimen.assay.code")
    batch = serializers.IntegerField(source="specimen.batch_id")
    analyte = serializers.CharField()


class ReleaseSerializer(_AboutSpecimenSerializer):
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
        return pooled_negative_note(item.pool_size, vars(item)["control_kind"])

    def get_lab(self, item: Release) -> str:
        return str(self.context["lab"])


class FeedSerializer(AnySerializer):
    count = serializers.IntegerField(help_text="All that lies after `after`, on this page or not.")
    next = serializers.URLField(allow_null=True)
    cursor = serializers.IntegerField(help_text="The `after` of the next poll.")
    results = ReleaseSerializer(many=True)


class WithdrawnSerializer(_AboutSpecimenSerializer):
    withdrawn = serializers.ChoiceField(
        OUTCOMES, source="release.outcome", help_text="What had been released."
    )
    outcome = serializers.ChoiceField(OUTCOMES, source="value", help_text="Where it stands now.")
    reason = serializers.CharField()
    releasable = serializers.BooleanField()
