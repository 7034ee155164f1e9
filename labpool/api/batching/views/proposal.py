"""The methods compared for the specimens that are waiting."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response

from labpool.api.common.lookups import assay_coded
from labpool.api.common.serializers import query_of
from labpool.api.planning.serializers.planner import ProposalSerializer, SelectionSerializer
from labpool.lab.services.batching import choosing, plates
from labpool.lab.services.planning import planner


@extend_schema(
    summary="Compare the methods for the waiting specimens",
    parameters=[SelectionSerializer],
    responses=ProposalSerializer,
)
@api_view()
def proposal(request: Request) -> Response:
    given = query_of(request, SelectionSerializer)
    assay, override = assay_coded(given.pop("assay")), given.pop("prevalence", None)
    chosen = choosing.choose_specimens(assay, **given)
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
