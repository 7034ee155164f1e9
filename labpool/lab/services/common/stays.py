"""Where a batch's tubes have stood, and when."""

from collections import defaultdict
from datetime import datetime
from typing import NamedTuple

from labpool.lab.models import Placement
from labpool.lab.services.common.prepared import Tuples, prepared


class Stay(NamedTuple):
    specimen_id: int
    rack_id: int
    position: str
    since: datetime
    until: datetime | None

    @property
    def slot(self) -> tuple[int, str]:
        return self.rack_id, self.position


def _placements(batch_id: int) -> Tuples:
    own = Placement.objects.filter(tube__specimens__batch=batch_id).order_by("id")
    return own.values_list("tube__specimens", "rack", "position", "placed_at", "left_at")


_all = prepared(_placements)
_one_that_ended = prepared(lambda batch_id: _placements(batch_id).filter(left_at__isnull=False)[:1])


def stays_of(batch_id: int) -> dict[int, list[Stay]]:
    """By specimen, the earliest first. Empty if no tube has moved."""
    stays: dict[int, list[Stay]] = defaultdict(list)
    for stay in map(Stay._make, _all(batch_id) if _one_that_ended(batch_id) else ()):
        stays[stay.specimen_id].append(stay)
    return stays
