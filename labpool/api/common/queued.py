"""The answer for large work, which a worker finishes."""

from django.urls import reverse
from rest_framework import serializers
from rest_framework.response import Response

from labpool.api.common.serializers import AnySerializer
from labpool.lab.models import Job


class QueuedSerializer(AnySerializer):
    """Large work has been handed to a worker."""

    url = serializers.CharField(help_text="Poll this until the job has ended.")


def queued(job: Job) -> Response:
    url = reverse("api:job", args=[job.pk])
    return Response({"url": url}, 202, headers={"Location": url})
