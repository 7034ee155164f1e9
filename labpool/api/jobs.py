"""Following long work."""

from uuid import UUID

from django.http import Http404, HttpResponse
from django.urls import reverse
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.api.errors import ProblemSerializer
from labpool.api.inputs import AnySerializer
from labpool.api.schema import files
from labpool.lab.http import file_response
from labpool.lab.models import Job
from labpool.lab.services.background import job_runs
from labpool.lab.services.reporting.documents import MEDIA_TYPES


class JobSerializer(AnySerializer):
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
        return self._address("api:job", job)

    def get_file(self, job: Job) -> str | None:
        return self._address("api:job-file", job) if job.has_document else None

    def _address(self, route: str, job: Job) -> str:
        address, request = reverse(route, args=[job.pk]), self.context.get("request")
        return str(request.build_absolute_uri(address)) if request else address


def _job(job_id: UUID) -> Job:
    if job := Job.objects.filter(pk=job_id).first():
        return job
    raise Http404("There is no such job.")


class JobView(APIView):
    @extend_schema(summary="Follow a job", responses=JobSerializer)
    def get(self, request: Request, id: UUID) -> Response:
        return Response(JobSerializer(job_runs.follow_up(_job(id)), context={"request": request}).data)


class JobFileView(APIView):
    @extend_schema(summary="The file that a job wrote", responses=files(*MEDIA_TYPES.values()))
    def get(self, request: Request, id: UUID) -> HttpResponse:
        return file_response(job_runs.document_of(_job(id)))
