from django.db import models


class Lab(models.Model):
    """The one row that describes the laboratory."""

    name = models.CharField(
        "name of the lab", max_length=120, blank=True, help_text="Printed on every report."
    )
    address = models.CharField(
        max_length=300,
        blank=True,
        default="",
        help_text="With a telephone number, for the reports that leave the lab.",
    )
    paper = models.CharField(max_length=8, choices=[("a4", "A4"), ("letter", "Letter")], default="a4")
    features = models.JSONField(default=list, blank=True)  # those of `Feature` that were turned on

    class Meta:
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_lab")]

    def __str__(self) -> str:
        return self.name or "Unnamed laboratory"

    @classmethod
    def get(cls) -> "Lab":
        return cls.objects.filter(pk=1).first() or cls(pk=1)
