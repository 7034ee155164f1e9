"""The lab's details, the caller's own account, and the audit log."""

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import api_view
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.accounts.models import AuditEntry, Role
from labpool.api.access import user_of
from labpool.api.inputs import Body, Id, Moment, Shape, body_of
from labpool.api.listing import Filters, filtered
from labpool.api.paging import paged
from labpool.formats.documents import Paper
from labpool.lab.models import Lab
from labpool.lab.services.setup.laboratory import describe_lab


class LabSerializer(Body):
    name = serializers.CharField(max_length=120, allow_blank=True, help_text="Printed on every report.")
    paper = serializers.ChoiceField([paper.value for paper in Paper])


class AccountSerializer(Shape):
    username = serializers.CharField()
    full_name = serializers.CharField()
    role = serializers.ChoiceField(Role.values)


class AuditFilters(Filters):
    user = serializers.CharField(source="user_name__iexact", required=False)
    action = serializers.CharField(required=False, help_text="Such as `calls corrected`.")
    subject_type = serializers.CharField(required=False, help_text="Such as `specimen`, `batch` or `plate`.")
    subject_id = Id(required=False)
    subject = serializers.CharField(
        source="subject__iexact", required=False, help_text="Its name or barcode."
    )
    since = Moment(source="at__gte", required=False)
    before = Moment(source="at__lt", required=False)


class AuditEntrySerializer(Shape):
    id = serializers.IntegerField()
    at = serializers.DateTimeField()
    user = serializers.CharField(source="user_name")
    action = serializers.CharField()
    subject_type = serializers.CharField()
    subject_id = serializers.IntegerField()
    subject = serializers.CharField()
    before = serializers.DictField()
    after = serializers.DictField()
    reason = serializers.CharField()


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


@extend_schema(
    summary="Read the audit log",
    tags=["lab"],
    parameters=[AuditFilters],
    responses=AuditEntrySerializer(many=True),
)
@api_view()
def audit(request: Request) -> Response:
    return paged(request, filtered(request, AuditEntry.objects.all(), AuditFilters), AuditEntrySerializer)
