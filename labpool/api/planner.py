"""The methods compared: at any prevalence, or for the specimens that are waiting."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from labpool.api.assays import METHODS
from labpool.api.inputs import AnySerializer, Barcode, Prevalence, assay_coded, optional_text, query_of
from labpool.lab.services.batching import batches, plates
from labpool.lab.services.planning import planner
from labpool.pooling import planning
from labpool.pooling.planning import MAX_SPECIMENS, Limits


def _count(help_text: str) -> serializers.IntegerField:
    return serializers.IntegerField(required=False, min_value=1, max_value=MAX_SPECIMENS, help_text=help_text)


class PlanQuery(AnySerializer):
    prevalence = Prevalence(help_text="`0.01` or `1%`.")
    specimens = _count("The size of the batch.")
    max_pool_size = _count("The largest validated pool.")
    aliquots = _count("What a specimen can spare, one being kept for the retest.")


class Selection(AnySerializer):
    """Which of the waiting specimens a batch takes."""

    assay = serializers.CharField(max_length=32, help_text="The assay's code.")
    prevalence = Prevalence(required=False, help_text="In place of the lab's own estimate.")
    cohort = optional_text(help_text="Only this cohort's specimens.")
    limit = _count("At most this many: the urgent first, then the longest waiting.")
    barcodes = serializers.ListField(
        child=Barcode(max_length=200),
        required=False,
        min_length=1,
        max_length=MAX_SPECIMENS,
        help_text="Only these.",
    )


class OptimumSerializer(AnySerializer):
    rounds = serializers.IntegerField()
    pool_size = serializers.IntegerField()
    tests_per_specimen = serializers.FloatField()


class OptionSerializer(AnySerializer):
    method = serializers.ChoiceField(METHODS)
    rounds = serializers.IntegerField()
    pools = serializers.IntegerField()
    pool_size = serializers.IntegerField(help_text="Of the largest pool.")
    transfers = serializers.IntegerField(help_text="Pipetting steps before any retest.")
    expected_tests = serializers.FloatField(help_text="Pools and retests, not controls.")


class PlanSerializer(AnySerializer):
    prevalence = serializers.FloatField()
    optimum = OptimumSerializer(many=True, help_text="The paper's formula for 1 to 6 rounds.")
    options = OptionSerializer(many=True, required=False)
    recommended = serializers.ChoiceField(METHODS, required=False)
    reason = serializers.CharField()


class EstimateSerializer(AnySerializer):
    """The lab's own prevalence with its 95% interval, and the counts that it rests on."""

    value = serializers.FloatField()
    lower = serializers.FloatField()
    upper = serializers.FloatField()
    specimens = serializers.IntegerField()
    positives = serializers.IntegerField()
    days = serializers.IntegerField()


class RoomSerializer(AnySerializer):
    barcode = serializers.CharField()
    free_wells = serializers.IntegerField()


class ProposalSerializer(AnySerializer):
    specimens = serializers.IntegerField(help_text="To be pooled.")
    urgent = serializers.IntegerField(help_text="Further specimens, each of which takes one test.")
    prevalence = serializers.FloatField()
    prevalence_basis = serializers.CharField()
    estimate = EstimateSerializer()
    paper_pool_size = serializers.IntegerField(help_text="The paper's s₂ at this prevalence.")
    options = OptionSerializer(many=True)
    recommended = serializers.ChoiceField(
        METHODS, allow_null=True, help_text="What a batch takes by default."
    )
    reason = serializers.CharField()
    limit_notes = serializers.ListField(child=serializers.CharField())
    plates_with_room = RoomSerializer(many=True)


@extend_schema(
    summary="Compare the methods at a prevalence", parameters=[PlanQuery], responses=PlanSerializer
)
@api_view()
def plan(request: Request) -> Response:
    given = query_of(request, PlanQuery)
    with planner.refusing_bad_plans():
        limits = Limits(given.get("max_pool_size"), given["aliquots"] - 1 if "aliquots" in given else None)
        return Response(planning.plan(given["prevalence"], given.get("specimens"), limits).as_json())


@extend_schema(
    summary="Compare the methods for the waiting specimens",
    parameters=[Selection],
    responses=ProposalSerializer,
)
@api_view()
def proposal(request: Request) -> Response:
    given = query_of(request, Selection)
    assay, override = assay_coded(given.pop("assay")), given.pop("prevalence", None)
    chosen = batches.choose_specimens(assay, **given)
    proposed = planner.propose_for(assay, chosen, override=override)
    room = plates.plates_with_room(assay, assay.rules)
    answer = _comparison(proposed) | {
        "specimens": proposed.specimens,
        "urgent": len(chosen) - proposed.specimens,
        "prevalence": proposed.prevalence,
        "prevalence_basis": proposed.basis,
        "estimate": proposed.estimate,
        "paper_pool_size": proposed.paper_pool_size,
        "limit_notes": proposed.limit_notes,
        "plates_with_room": [{"barcode": plate.barcode, "free_wells": free} for plate, free in room],
    }
    return Response(ProposalSerializer(answer).data)


def _comparison(proposed: planner.Proposal) -> dict[str, Any]:
    if not proposed.specimens:
        return {"options": [], "recommended": None, "reason": "No specimens are waiting to be pooled."}
    compared, default = proposed.compare()
    return {"options": compared.options, "recommended": default.method.value, "reason": compared.reason}
