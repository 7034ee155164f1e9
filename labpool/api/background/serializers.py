from dataclasses import asdict
from typing import Any

from django.urls import reverse
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labpool.api.common.errors import ProblemSerializer
from labpool.api.common.serializers import AnySerializer
from labpool.lab.models import Job
from labpool.lab.services.background.job_progress import progress_of


class JobProgressSerializer(AnySerializer):
    doing = serializers.CharField()
    percent = serializers.IntegerField(help_text="Of its stages and rows, not of its time.")


class JobSerializer(AnySerializer):
    id = serializers.UUIDField()
    url = serializers.SerializerMethodField(help_text="Poll it while `state` is `queued` or `running`.")
    kind = serializers.ChoiceField(Job.Kind.values)
    state = serializers.ChoiceField(Job.State.values, help_text="Only a job that is `done` changed anything.")
    progress = serializers.SerializerMethodField(help_text="Only while it is `running`.")
    queued_at = serializers.DateTimeField()
    started_at = serializers.DateTimeField(allow_null=True)
    finished_at = serializers.DateTimeField(allow_null=True)
    result = serializers.DictField(help_text="An import's counts, a batch's `id` and `plates`, and so on.")
    file = serializers.SerializerMethodField(help_text="Where the file that it wrote is, for a day.")
    errors = ProblemSerializer(many=True)  # type: ignore[assignment]
    needs = serializers.CharField(source="question", help_text="Send the request again with this field.")

    @extend_schema_field(JobProgressSerializer(allow_null=True))
    def get_progress(self, job: Job) -> dict[str, Any] | None:
        report = progress_of(job)
        return asdict(report) if report else None

    def get_url(self, job: Job) -> str:
        return self._address("api:job", job)

    def get_file(self, job: Job) -> str | None:
        return self._address("api:job-file", job) if job.has_document else None

    def _address(self, route: str, job: Job) -> str:
        address, request = reverse(route, args=[job.pk]), self.context.get("request")
        return str(request.build_absolute_uri(address)) if request else address
