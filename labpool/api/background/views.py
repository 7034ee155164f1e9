"""Following long work."""

from uuid import UUID

from django.http import Http404, HttpResponse
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from labpool.api.background.serializers import JobSerializer
from labpool.api.common.schema import files
from labpool.lab.http import file_response
from labpool.lab.models import Job
from labpool.lab.services.background import job_runs
from labpool.lab.services.reporting.documents import MEDIA_TYPES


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
