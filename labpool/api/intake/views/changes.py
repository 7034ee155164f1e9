"""Changing many specimens at once, and undoing a manifest."""

from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action, api_view
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ReadOnlyModelViewSet

from labpool.api.common.filters import Filters
from labpool.api.common.lookups import assay_coded
from labpool.api.common.permissions import user_of
from labpool.api.common.serializers import body_of
from labpool.api.intake.serializers.changes import (
    ChangedSerializer,
    ChangeManySerializer,
    ManifestSerializer,
    RejectManySerializer,
    UndoSerializer,
)
from labpool.lab.models import Manifest
from labpool.lab.services.intake import changes, closing
from labpool.refusals import Refusal


@extend_schema(
    summary="Reject many specimens",
    operation_id="specimens_reject_many",
    request=RejectManySerializer,
    responses=ChangedSerializer,
)
@api_view(["POST"])
def reject_many(request: Request) -> Response:
    """All or none."""
    values = body_of(request, RejectManySerializer)
    count = closing.reject_many(user=user_of(request), ids=values.pop("specimens"), **values)
    return Response({"count": count})


@extend_schema(
    summary="Change the assay, cohort or urgency of many specimens",
    request=ChangeManySerializer,
    responses=ChangedSerializer,
)
@api_view(["POST"])
def change_many(request: Request) -> Response:
    """All or none."""
    values = body_of(request, ChangeManySerializer)
    user, ids = user_of(request), values.pop("specimens")
    if len(values) != 1:
        raise Refusal("Give one of assay, cohort and urgent.")
    if "assay" in values:
        count = changes.move_to_assay(user=user, ids=ids, assay=assay_coded(values["assay"]))
    elif "cohort" in values:
        count = changes.set_cohort(user=user, ids=ids, **values)
    else:
        count = changes.mark_urgent(user=user, ids=ids, **values)
    return Response({"count": count})


@extend_schema_view(
    list=extend_schema(summary="List the manifests"), retrieve=extend_schema(summary="Show a manifest")
)
class Manifests(ReadOnlyModelViewSet[Manifest]):
    queryset = Manifest.objects.select_related("registered_by")
    serializer_class = ManifestSerializer
    filterset_class = Filters
    lookup_value_converter = "int"

    @extend_schema(summary="Undo a manifest", request=UndoSerializer, responses=ChangedSerializer)
    @action(detail=True, methods=["post"])
    def undo(self, request: Request, pk: int) -> Response:
        """None of its specimens may be in a batch."""
        code = body_of(request, UndoSerializer).get("move_to")
        count = changes.undo_manifest(
            user=user_of(request), manifest=self.get_object(), move_to=assay_coded(code) if code else None
        )
        return Response({"count": count})
