from pathlib import Path

from django.conf import settings
from django.db import models

from labpool import clock
from labpool.accounts.models import User


class Upload(models.Model):
    """A file as it was given. It is stored under the hash of its content, and never changes."""

    name = models.CharField(max_length=200)
    sha256 = models.CharField(max_length=64, db_index=True)
    size = models.PositiveIntegerField()
    uploaded_at = models.DateTimeField(default=clock.now)
    uploaded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return self.name

    @property
    def path(self) -> Path:
        return Path(settings.UPLOAD_DIR) / self.sha256[:2] / self.sha256

    def read(self) -> bytes:
        return self.path.read_bytes()


class Layout(models.Model):
    """The columns that a user picked for a table that labpool did not know."""

    class Kind(models.TextChoices):
        RESULTS = "results"
        SPECIMENS = "specimens"

    kind = models.CharField(max_length=10, choices=Kind)
    signature = models.CharField(max_length=64)
    columns = models.JSONField()  # role -> header; also the table, its header's row and the like

    class Meta:
        constraints = [models.UniqueConstraint(fields=["kind", "signature"], name="one_choice_a_layout")]

    def __str__(self) -> str:
        return f"Columns of a {self.kind} file"

    @property
    def answers(self) -> list[tuple[str, str]]:
        return [
            (role.replace("_", " ", 1).replace(":", " for ", 1), text) for role, text in self.columns.items()
        ]
