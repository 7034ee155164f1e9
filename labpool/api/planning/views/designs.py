"""A lab's own designs."""

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.accounts.models import Role
from labpool.api.common.pagination import paged
from labpool.api.common.permissions import user_of
from labpool.api.common.serializers import body_of, query_of
from labpool.api.planning.serializers.designs import (
    DesignQuerySerializer,
    DesignSerializer,
    NewDesignSerializer,
)
from labpool.formats.tables import MAX_FILE_BYTES
from labpool.lab.models import Assay
from labpool.lab.services.planning import designs, planner


class Designs(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(
        summary="List the assay's own designs",
        parameters=[DesignQuerySerializer],
        responses=DesignSerializer(many=True),
    )
    def get(self, request: Request, id: int) -> Response:
        assay = get_object_or_404(Assay, pk=id)
        proposal = planner.propose(
            assay, 0, override=query_of(request, DesignQuerySerializer).get("prevalence")
        )
        return paged(
            request,
            [designs.appraise(item, proposal) for item in designs.designs_of(assay)],
            DesignSerializer,
        )

    @extend_schema(summary="Add a design", request=NewDesignSerializer, responses={201: DesignSerializer})
    def post(self, request: Request, id: int) -> Response:
        """One that breaks the assay's limits is kept too, but no batch can use it while it does."""
        assay, given = get_object_or_404(Assay, pk=id), body_of(request, NewDesignSerializer)
        data = given["file"].read(MAX_FILE_BYTES + 1)
        added = designs.add_design(user=user_of(request), assay=assay, name=given["name"], data=data)
        return Response(DesignSerializer(designs.appraise(added, planner.propose(assay, 0))).data, 201)


class Design(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(summary="Retire a design", responses={204: None})
    def delete(self, request: Request, id: int, design: int) -> Response:
        """Its batches keep their pools, and its name is free again."""
        found = get_object_or_404(designs.designs_of(get_object_or_404(Assay, pk=id)), pk=design)
        designs.retire_design(user=user_of(request), design=found)
        return Response(status=204)
