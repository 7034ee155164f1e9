from django.db import models

from labpool import clock
from labpool.accounts.models import User
from labpool.lab.models.assay import Assay

MAX_DESIGN_NAME = 60


class OwnDesign(models.Model):
    """Pools that the lab has drawn up itself. Never changed: a new version is a new design."""

    assay = models.ForeignKey(Assay, models.PROTECT, related_name="designs")
    name = models.CharField(max_length=MAX_DESIGN_NAME)
    name_key = models.CharField(max_length=3 * MAX_DESIGN_NAME)
    pools = models.JSONField()  # [[a pool's number, [its specimens' numbers]], …]
    specimen_count = models.PositiveIntegerField()
    created_at = models.DateTimeField(default=clock.now)
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    retired_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["id"]
        constraints = [
            models.UniqueConstraint(
                fields=["assay", "name_key"], condition=models.Q(retired_at=None), name="one_design_a_name"
            )
        ]

    def __str__(self) -> str:
        return self.name

    @property
    def matrix(self) -> dict[int, list[int]]:
        return dict(self.pools)
