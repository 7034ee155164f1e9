from django.http import Http404
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import api_view
from rest_framework.generics import ListAPIView
from rest_framework.request import Request
from rest_framework.response import Response

from labpool.api.common.permissions import user_of
from labpool.api.intake.serializers.racks import ListedRackSerializer, RackSerializer
from labpool.lab.models import Rack
from labpool.lab.services.intake import rack_contents


def _named(name: str) -> Rack:
    if rack := rack_contents.find_rack(name):
        return rack
    raise Http404("There is no rack of that name.")


@extend_schema(summary="List the racks that hold tubes")
class Racks(ListAPIView[Rack]):
    """By name."""

    queryset = rack_contents.racks_in_use()
    serializer_class = ListedRackSerializer


@extend_schema(summary="Show what stands in a rack", responses=RackSerializer)
@api_view()
def rack(request: Request, name: str) -> Response:
    """The name is in any letter case."""
    return Response(RackSerializer(_named(name)).data)


@extend_schema(summary="Say that a rack's tubes were taken out", request=None, responses=RackSerializer)
@api_view(["POST"])
def empty(request: Request, name: str) -> Response:
    found = _named(name)
    rack_contents.empty_rack(user=user_of(request), rack=found)
    return Response(RackSerializer(found).data)
