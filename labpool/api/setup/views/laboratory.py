"""The lab's details."""

from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.accounts.models import Role
from labpool.api.common.permissions import user_of
from labpool.api.common.serializers import body_of
from labpool.api.setup.serializers.laboratory import LabSerializer
from labpool.lab.models import Lab
from labpool.lab.services.setup.laboratory import describe_lab


class LabDetails(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(summary="Show the lab's details", responses=LabSerializer)
    def get(self, request: Request) -> Response:
        return Response(LabSerializer(Lab.get()).data)

    @extend_schema(summary="Change the lab's details", request=LabSerializer, responses=LabSerializer)
    def patch(self, request: Request) -> Response:
        values = {**LabSerializer(Lab.get()).data, **body_of(request, LabSerializer, partial=True)}
        return Response(LabSerializer(describe_lab(user=user_of(request), **values)).data)
