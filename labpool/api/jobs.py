"""Following long work, and the files from the watched folder."""

from uuid import UUID

from django.http import Http404, HttpResponse
from django.urls import path, reverse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.api.access import user_of
from labpool.api.errors import ProblemSerializer
from labpool.api.inputs import Barcode, Body, Shape, body_of
from labpool.api.paging import paged
from labpool.api.schema import files
from labpool.lab.http import file_response
from labpool.lab.models import InboxItem, Job
from labpool.lab.services.background import job_runs
from labpool.lab.services.files import inbox
from labpool.lab.services.reporting.documents import MEDIA_TYPES


class JobSerializer(Shape):
    id = serializers.UUIDField()
    url = serializers.SerializerMethodField(help_text="Poll it while `state` is `queued` or `running`.")
    kind = serializers.ChoiceField(Job.Kind.values)
    state = serializers.ChoiceField(Job.State.values, help_text="Only a job that is `done` changed anything.")
    queued_at = serializers.DateTimeField()
    started_at = serializers.DateTimeField(allow_null=True)
    finished_at = serializers.DateTimeField(allow_null=True)
    result = serializers.DictField(help_text="An import's counts, a batch's `id` and `plates`, and so on.")
    file = serializers.SerializerMethodField(help_text="Where the file that it wrote is, for a day.")
    errors = ProblemSerializer(many=True)  # type: ignore[assignment]
    needs = serializers.CharField(source="question", help_text="Send the request again with this field.")

    def get_url(self, job: Job) -> str:
        return self._address("api_job", job)

    def get_file(self, job: Job) -> str | None:
        return self._address("api_job_file", job) if job.has_document else None

    def _address(self, route: str, job: Job) -> str:
        address, request = reverse(route, args=[job.pk]), self.context.get("request")
        return str(request.build_absolute_uri(address)) if request else address


class InboxItemSerializer(Shape):
    id = serializers.IntegerField()
    name = serializers.CharField(help_text="Its path in the watched folder.")
    found_at = serializers.DateTimeField()
    plate = serializers.CharField(allow_null=True)
    note = serializers.CharField(help_text="How its plate was found, or why it has none.")
    readable = serializers.BooleanField()
    upload = serializers.IntegerField(source="upload_id", allow_null=True)
    page = serializers.CharField(source="get_absolute_url", help_text="Where a technician confirms it.")
    dismissed_at = serializers.DateTimeField(allow_null=True)


class InboxPlateSerializer(Body):
    plate = Barcode(max_length=64)


def _job(job_id: UUID) -> Job:
    if job := Job.objects.filter(pk=job_id).first():
        return job
    raise Http404("There is no such job.")


def _item(item_id: int) -> InboxItem:
    if item := InboxItem.objects.filter(pk=item_id).first():
        return item
    raise Http404("There is no such file in the inbox.")


class JobView(APIView):
    @extend_schema(summary="Follow a job", responses=JobSerializer)
    def get(self, request: Request, id: UUID) -> Response:
        return Response(JobSerializer(job_runs.follow_up(_job(id)), context={"request": request}).data)


class JobFileView(APIView):
    @extend_schema(summary="The file that a job wrote", responses=files(*MEDIA_TYPES.values()))
    def get(self, request: Request, id: UUID) -> HttpResponse:
        return file_response(job_runs.document_of(_job(id)))


class InboxView(APIView):
    @extend_schema(summary="The files that wait to be confirmed", responses=InboxItemSerializer(many=True))
    def get(self, request: Request) -> Response:
        return paged(request, inbox.waiting(), InboxItemSerializer)


class InboxPlateView(APIView):
    @extend_schema(
        summary="Give a file its plate", request=InboxPlateSerializer, responses=InboxItemSerializer
    )
    def post(self, request: Request, id: int) -> Response:
        item, barcode = _item(id), body_of(request, InboxPlateSerializer)["plate"]
        item = inbox.give_plate(user=user_of(request), item=item, barcode=barcode)
        return Response(InboxItemSerializer(item).data)


class InboxDismissView(APIView):
    @extend_schema(summary="Dismiss a file", request=None, responses=InboxItemSerializer)
    def post(self, request: Request, id: int) -> Response:
        inbox.dismiss(user=user_of(request), items=[_item(id)])
        return Response(InboxItemSerializer(_item(id)).data)


urlpatterns = [
    path("jobs/<uuid:id>/", JobView.as_view(), name="api_job"),
    path("jobs/<uuid:id>/file/", JobFileView.as_view(), name="api_job_file"),
    path("inbox/", InboxView.as_view()),
    path("inbox/<int:id>/plate/", InboxPlateView.as_view()),
    path("inbox/<int:id>/dismiss/", InboxDismissView.as_view()),
]
