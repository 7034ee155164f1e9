import uuid
from pathlib import Path

from django.conf import settings
from django.db import models
from django.urls import reverse

from labpool import clock
from labpool.accounts.models import User
from labpool.refusals import Problem


class Job(models.Model):
    """Long work, which a worker does where the lab has one. Redis only carries its id."""

    class Kind(models.TextChoices):
        IMPORT_SPECIMENS = "import_specimens"
        MAKE_BATCH = "make_batch"
        BATCH_DOCUMENT = "batch_document"
        SIMULATE = "simulate"

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        REFUSED = "refused"  # the input was wrong
        FAILED = "failed"  # it was interrupted, or labpool was at fault

    UNFINISHED = (State.QUEUED, State.RUNNING)

    id = models.UUIDField(primary_key=True, default=uuid.uuid4, editable=False)
    kind = models.CharField(max_length=20, choices=Kind)
    title = models.CharField(max_length=400)
    user = models.ForeignKey(User, models.PROTECT, related_name="+", db_index=False)
    arguments = models.JSONField(default=dict)

    state = models.CharField(max_length=8, choices=State, default=State.QUEUED.value, db_index=True)
    queued_at = models.DateTimeField(default=clock.now)
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    result = models.JSONField(default=dict)
    errors = models.JSONField(default=list)  # {message, field, row}
    question = models.CharField(max_length=16, blank=True)  # the argument that a refusal asked for

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("job", args=[self.pk])

    @property
    def is_finished(self) -> bool:
        return self.state not in self.UNFINISHED

    @property
    def seconds_running(self) -> int:
        until = self.finished_at or clock.now()
        return max(0, int((until - (self.started_at or until)).total_seconds()))

    @property
    def problems(self) -> list[Problem]:
        return [Problem(**error) for error in self.errors]

    @property
    def has_document(self) -> bool:
        return self.kind == self.Kind.BATCH_DOCUMENT and self.state == self.State.DONE

    @property
    def document_path(self) -> Path:
        return Path(settings.DOCUMENT_DIR) / str(self.pk)
