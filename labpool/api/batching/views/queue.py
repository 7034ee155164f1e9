"""All the waiting specimens at once, in the cheapest set of batches."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from labpool.api.batching.serializers import BatchSerializer, OnPlateSerializer, plates_by_batch
from labpool.api.batching.views.batches import KEY_PARAMETER
from labpool.api.common.fields import Prevalence
from labpool.api.common.idempotency import request_key
from labpool.api.common.lookups import assay_coded
from labpool.api.common.permissions import user_of
from labpool.api.common.queued import QueuedSerializer, queued
from labpool.api.common.serializers import AnySerializer, body_of
from labpool.api.planning.serializers.planner import OptionSerializer
from labpool.lab.models import Batch
from labpool.lab.services.background import jobs
from labpool.lab.services.batching import queue


class QueueRequestSerializer(OnPlateSerializer):
    assay = serializers.CharField(max_length=32, help_text="The assay's code.")
    prevalences = serializers.DictField(
        child=Prevalence(), required=False, help_text="By cohort, in place of the lab's own estimates."
    )
    preview = serializers.BooleanField(default=False, help_text="Only show the plan.")


class QueuedCohortSerializer(AnySerializer):
    name = serializers.CharField()
    specimens = serializers.IntegerField()
    prevalence = serializers.FloatField()


class PlannedBatchSerializer(AnySerializer):
    cohorts = QueuedCohortSerializer(many=True)
    specimens = serializers.IntegerField(source="option.specimens")
    prevalence = serializers.FloatField()
    option = OptionSerializer()


class QueuePlanSerializer(AnySerializer):
    """Urgent specimens are left out: each takes one test, with the first batch."""

    batches = PlannedBatchSerializer(many=True)
    expected_tests = serializers.FloatField()
    as_one = PlannedBatchSerializer(help_text="One batch, with the cohorts mixed.")
    saving = serializers.FloatField(help_text="The share of that batch's tests.")


class MadeBatchesSerializer(AnySerializer):
    batches = BatchSerializer(many=True)


@extend_schema(
    operation_id="batches_queue",
    summary="Make the cheapest set of batches for the waiting cohorts",
    tags=["batches"],
    parameters=[KEY_PARAMETER],
    request=QueueRequestSerializer,
    responses={200: QueuePlanSerializer, 201: MadeBatchesSerializer, 202: QueuedSerializer},
)
@api_view(["POST"])
def whole_queue(request: Request) -> Response:
    given: dict[str, Any] = body_of(request, QueueRequestSerializer)
    assay = assay_coded(given.pop("assay"))
    if given.pop("preview"):
        return Response(QueuePlanSerializer(queue.propose_queue(assay, given.get("prevalences")).plan).data)
    given |= {"user": user_of(request), "assay": assay, "request_key": request_key(request) or None}
    if jobs.should_queue(assay.specimens.waiting().count()):
        return queued(jobs.make_queue(**given))
    made = list(Batch.objects.filter(pk__in=[batch.pk for batch in queue.make_queue(**given)]).order_by("id"))
    return Response(MadeBatchesSerializer({"batches": made}, context=plates_by_batch(made)).data, 201)
