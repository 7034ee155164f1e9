"""Where a plate's results are expected from, and how that reading has fared."""

from collections.abc import Collection
from dataclasses import dataclass

from django.db.models import Q, QuerySet

from labpool.lab.models import Plate, Run
from labpool.lab.services.common import stamps
from labpool.lab.services.common.prepared import Ids, prepared


@dataclass(frozen=True, slots=True)
class Awaited:
    plate: Plate
    on: Plate  # the plate itself, or the latest PCR plate from it
    run: Run | None  # the latest there, as it is for this plate's wells


@prepared
def _plates(plate_ids: Ids) -> QuerySet[Plate]:
    return Plate.objects.filter(pk__in=plate_ids)


@prepared
def _runs(plate_ids: Ids, stamp_ids: Ids) -> QuerySet[Run]:
    return Run.objects.filter(Q(plate__in=plate_ids) | Q(stamp__in=stamp_ids), discarded_at=None).order_by(
        "id"
    )


def where_read(plate_ids: Collection[int]) -> dict[int, Awaited]:
    """A plate that has been read directly since it was stamped is read on itself."""
    if not plate_ids:
        return {}
    latest = stamps.latest_stamps(plate_ids)
    runs = _runs(plate_ids, [stamp.pk for stamp in latest.values()])
    last = {(run.stamp_id, None if run.stamp_id else run.plate_id): run for run in runs}
    found = {}
    for plate in _plates(plate_ids):
        pk = plate.pk
        found[pk], stamp = Awaited(plate, plate, last.get((None, pk))), latest.get(pk)
        if stamp:
            direct, stamped = found[pk].run, last.get((stamp.pk, None))
            if direct is None or direct.started_at <= (stamped.started_at if stamped else stamp.made_at):
                found[pk] = Awaited(plate, stamp.plate, stamped)
    return found
