"""A positive control whose well changes from plate to plate, so that another plate's file fails."""

import random
from collections.abc import Sequence

from labpool.lab.controls import POSITIVE, Control
from labpool.lab.models import Assay, Plate, Well

LEAST_CHOICE = 12  # wells, however few a plate fills
_PLATES_REMEMBERED = 100


class Mover:
    def __init__(self, assay: Assay) -> None:
        latest = list(assay.plates.order_by("-id").values_list("id", flat=True)[:_PLATES_REMEMBERED])
        wells = Well.objects.filter(plate__in=latest, kind=POSITIVE).order_by("plate")
        self.last_used = dict(wells.values_list("position", "plate"))

    def moved(
        self, controls: dict[str, Control], plate: Plate, free: Sequence[str], to_fill: int
    ) -> dict[str, Control]:
        """The first positive control goes among the wells to fill, where other plates have specimens: to
        the one in which no plate has had it for longest."""
        usual = next((at for at, control in controls.items() if control.kind == POSITIVE), None)
        if usual is None:
            return controls
        choice = list(free[: max(to_fill + 1, LEAST_CHOICE)])
        random.Random(plate.pk).shuffle(choice)
        position = min(choice, key=lambda at: self.last_used.get(at, 0))
        self.last_used[position] = plate.pk
        return {position if at == usual else at: control for at, control in controls.items()}
