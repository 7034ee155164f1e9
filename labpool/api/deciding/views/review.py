"""Reviewing and releasing a batch."""

from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.accounts.models import Role
from labpool.api.common.lookups import batch_or_404
from labpool.api.common.permissions import user_of
from labpool.api.common.serializers import body_of
from labpool.api.deciding.serializers.review import ReleasedSerializer, ReviewSerializer, SignOffSerializer
from labpool.lab.services.deciding import release, review


class BatchReview(APIView):
    @extend_schema(summary="Show a batch's runs, positives, holds and findings", responses=ReviewSerializer)
    def get(self, request: Request, pk: int) -> Response:
        return Response(ReviewSerializer(review.review(batch_or_404(pk))).data)


class BatchRelease(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(
        summary="Release the final outcomes", request=SignOffSerializer, responses=ReleasedSerializer
    )
    def post(self, request: Request, pk: int) -> Response:
        """Those that are held or not final yet stay, and can be released later."""
        batch, options = batch_or_404(pk), body_of(request, SignOffSerializer)
        released = release.release_batch(user=user_of(request), batch=batch, **options)
        return Response(ReleasedSerializer(released).data)
