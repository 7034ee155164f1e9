"""A batch from its making to its retests."""

from collections.abc import Sequence
from typing import Any

from django.db.models import Prefetch
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework.decorators import action, api_view
from rest_framework.mixins import ListModelMixin
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from labpool.api.batching.filters import BatchFilters
from labpool.api.batching.serializers import (
    BatchInFullSerializer,
    BatchSerializer,
    LaidOutSerializer,
    NewBatchSerializer,
    PoolSerializer,
    RepeatSerializer,
    SharedRetestSerializer,
    SharingSerializer,
    TubesSerializer,
    plates_by_batch,
)
from labpool.api.common.idempotency import key_parameter, request_key
from labpool.api.common.lookups import assay_coded, batch_or_404
from labpool.api.common.pagination import paged
from labpool.api.common.permissions import user_of
from labpool.api.common.queued import QueuedSerializer, queued
from labpool.api.common.serializers import ReasonSerializer, body_of
from labpool.lab.models import Assay, Batch, Member, OwnDesign, Plate, Well
from labpool.lab.services.background import jobs
from labpool.lab.services.batching import batches, retests
from labpool.lab.services.bench import vouching
from labpool.lab.services.deriving import state
from labpool.refusals import Problem, Refusal

KEY_PARAMETER = key_parameter("A key that was used before gives that batch again, and makes none.")


def _shown(pk: int, status: int = 200) -> Response:
    # The state is read first: should results arrive in between, it is stale and a release is refused.
    seen = state.token(batch_or_404(pk))
    batch = batch_or_404(pk)
    context = plates_by_batch([batch]) | {"state": seen}
    return Response(BatchInFullSerializer(batch, context=context).data, status)


def _laid_out(plates: Sequence[Plate]) -> Response:
    return Response({"plates": [plate.barcode for plate in plates]})


def _size(assay: Assay, options: dict[str, Any]) -> int:
    """How many specimens the batch would take."""
    waiting = assay.specimens.waiting()
    count = (waiting.filter(cohort=options["cohort"]) if options.get("cohort") else waiting).count()
    return int(min(count, options.get("limit", count), len(options.get("barcodes", ())) or count))


@extend_schema_view(list=extend_schema(summary="List batches"))
class Batches(ListModelMixin, GenericViewSet[Batch]):
    queryset = Batch.objects.prefetch_related(
        "assay", "created_by", Prefetch("design", OwnDesign.objects.only("name"))
    )
    serializer_class = BatchSerializer
    filterset_class = BatchFilters
    lookup_value_converter = "int"

    def get_serializer(self, *args: Any, **options: Any) -> Any:
        if options.get("many"):
            options["context"] = plates_by_batch(args[0])
        return super().get_serializer(*args, **options)

    @extend_schema(
        summary="Make a batch",
        parameters=[KEY_PARAMETER],
        request=NewBatchSerializer,
        responses={201: BatchInFullSerializer, 202: QueuedSerializer},
    )
    def create(self, request: Request) -> Response:
        options = body_of(request, NewBatchSerializer) | {"request_key": request_key(request) or None}
        user, assay = user_of(request), assay_coded(options.pop("assay"))
        if jobs.should_queue(_size(assay, options)):
            return queued(jobs.make_batch(user=user, assay=assay, **options))
        return _shown(batches.make_batch(user=user, assay=assay, **options).pk, 201)

    @extend_schema(summary="Show a batch's step and counts", responses=BatchInFullSerializer)
    def retrieve(self, request: Request, pk: int) -> Response:
        return _shown(pk)

    @extend_schema(summary="List a batch's pools", responses=PoolSerializer(many=True))
    @action(detail=True)
    def pools(self, request: Request, pk: int) -> Response:
        members = Member.objects.select_related("specimen").only("pool", "specimen__barcode").order_by("id")
        wells = Well.objects.select_related("plate").order_by("id")
        pools = batch_or_404(pk).pools.prefetch_related(
            Prefetch("members", members), Prefetch("wells", wells)
        )
        return paged(request, pools.order_by("id"), PoolSerializer)

    @extend_schema(summary="Say that the pipetting is done", request=None, responses=BatchInFullSerializer)
    @action(detail=True, methods=["post"])
    def pooled(self, request: Request, pk: int) -> Response:
        """Entering results needs no such step first."""
        batches.mark_pooled(user=user_of(request), batch=batch_or_404(pk))
        return _shown(pk)

    @extend_schema(
        summary="Confirm the unscanned tubes", request=TubesSerializer, responses=BatchInFullSerializer
    )
    @action(detail=True, methods=["post"])
    def pipetted(self, request: Request, pk: int) -> Response:
        """Says that the tubes whose transfers are in doubt are in their wells all the same."""
        # Older clients may send any body, but a misspelt `barcodes` must not confirm every tube.
        given = request.data if isinstance(request.data, dict) else {}
        is_meant = any(str(name).startswith(("barcode", "specimen", "seen")) for name in given)
        options = body_of(request, TubesSerializer) if is_meant else {}
        vouching.confirm_transfers(user=user_of(request), batch=batch_or_404(pk), **options)
        return _shown(pk)

    @extend_schema(
        summary="Say that tubes were left out", request=TubesSerializer, responses=BatchInFullSerializer
    )
    @action(detail=True, methods=["post"], url_path="left-out")
    def left_out(self, request: Request, pk: int) -> Response:
        """Of those whose transfers are in doubt. A well that got none of its tubes is voided, and a tube that
        missed a pool goes onto the retest list."""
        vouching.deny_transfers(
            user=user_of(request), batch=batch_or_404(pk), **body_of(request, TubesSerializer)
        )
        return _shown(pk)

    @extend_schema(summary="Cancel a batch", request=ReasonSerializer, responses=BatchInFullSerializer)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: int) -> Response:
        """Only while it has no results. Its specimens wait again."""
        batches.cancel_batch(
            user=user_of(request), batch=batch_or_404(pk), **body_of(request, ReasonSerializer)
        )
        return _shown(pk)

    @extend_schema(summary="Lay out the retests", request=SharingSerializer, responses=LaidOutSerializer)
    @action(detail=True, methods=["post"])
    def retest(self, request: Request, pk: int) -> Response:
        """Gives a well to each retest that has none awaiting a call."""
        batch, options = batch_or_404(pk), body_of(request, SharingSerializer)
        return _laid_out(retests.lay_out_retests(user=user_of(request), batches=[batch], **options))

    @extend_schema(summary="Test pools again", request=RepeatSerializer, responses=LaidOutSerializer)
    @action(detail=True, methods=["post"])
    def repeat(self, request: Request, pk: int) -> Response:
        """They are made again from their specimens, in new wells."""
        batch, options = batch_or_404(pk), body_of(request, RepeatSerializer)
        labels = options.pop("pools")
        return _laid_out(retests.repeat_pools(user=user_of(request), batch=batch, labels=labels, **options))


@extend_schema(
    operation_id="batches_shared_retest",
    summary="Lay out several batches' retests together",
    tags=["batches"],
    request=SharedRetestSerializer,
    responses=LaidOutSerializer,
)
@api_view(["POST"])
def shared_retest(request: Request) -> Response:
    options = body_of(request, SharedRetestSerializer)
    ids = options.pop("batches")
    found = Batch.objects.in_bulk(ids)
    if missing := [
        Problem(f"There is no batch {pk}.", "batches", row)
        for row, pk in enumerate(ids, 1)
        if pk not in found
    ]:
        raise Refusal(*missing)
    return _laid_out(
        retests.lay_out_retests(user=user_of(request), batches=[found[pk] for pk in ids], **options)
    )
