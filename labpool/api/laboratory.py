"""The lab's details, and the caller's own account."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.accounts.models import Role
from labpool.api.access import user_of
from labpool.api.inputs import AnySerializer, Body, body_of
from labpool.formats.documents import Paper
from labpool.lab.models import Lab
from labpool.lab.services.setup.laboratory import describe_lab


class LabSerializer(Body):
    name = serializers.CharField(max_length=120, allow_blank=True, help_text="Printed on every report.")
    paper = serializers.ChoiceField([paper.value for paper in Paper])


class AccountSerializer(AnySerializer):
    username = serializers.CharField()
    full_name = serializers.CharField()
    role = serializers.ChoiceField(Role.values)


class LabDetails(APIView):
    write_role = Role.SUPERVISOR

    @extend_schema(summary="Show the lab's details", responses=LabSerializer)
    def get(self, request: Request) -> Response:
        return Response(LabSerializer(Lab.get()).data)

    @extend_schema(summary="Change the lab's details", request=LabSerializer, responses=LabSerializer)
    def patch(self, request: Request) -> Response:
        values = {**LabSerializer(Lab.get()).data, **body_of(request, LabSerializer, partial=True)}
        return Response(LabSerializer(describe_lab(user=user_of(request), **values)).data)


@extend_schema(summary="Show whose token this is", tags=["lab"], responses=AccountSerializer)
@api_view()
def me(request: Request) -> Response:
    return Response(AccountSerializer(user_of(request)).data)
