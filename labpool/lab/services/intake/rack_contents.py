"""What stands in a rack."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from django.db import transaction
from django.db.models import Count, Exists, F, Max, OuterRef, QuerySet, Subquery

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import is_storable
from labpool.lab.models import Assay, Placement, Rack, Specimen, Tube
from labpool.lab.models.tube import name_key
from labpool.lab.services.common import racks
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.common.prepared import prepared
from labpool.lab.services.intake.placing import Claim, Rearrangement
from labpool.labware import FillOrder, slot_order

LATEST_PLACEMENTS = 10_000


@dataclass(frozen=True, slots=True)
class Occupant:
    position: str
    tube: Tube
    placed_at: datetime
    specimens: Sequence[Specimen]

    @property
    def barcode(self) -> str:
        return self.tube.barcode


@prepared
def _rack(key: str) -> QuerySet[Rack]:
    return Rack.objects.filter(key=key)


def find_rack(name: str) -> Rack | None:
    return next(iter(_rack(name_key(name))), None) if is_storable(name) else None


def racks_in_use() -> QuerySet[Rack]:
    """By name, with their number of `tubes` and when they were last `filled_at`."""
    standing = Placement.objects.current().filter(rack=OuterRef("pk")).values("rack")
    return Rack.objects.filter(Exists(standing)).annotate(
        tubes=Subquery(standing.annotate(count=Count("id")).values("count")),
        filled_at=Subquery(standing.annotate(last=Max("placed_at")).values("last")),
    )


def lately_filled() -> QuerySet[Rack]:
    """The latest first. An archive may hold a million tubes, so it goes by the newest placements."""
    newest = Placement.objects.order_by("-id").values_list("rack", flat=True)[:LATEST_PLACEMENTS]
    return racks_in_use().filter(pk__in=set(newest)).order_by(F("filled_at").desc(), "key")


def occupants(rack: Rack) -> list[Occupant]:
    """Down the columns. Only upgraded data, or two records of one barcode, put two in a slot."""
    placements = rack.placements.filter(left_at=None).select_related("tube").order_by("id")
    by_tube = defaultdict(list)
    specimens = Specimen.objects.filter(tube__in=placements.values("tube")).select_related("assay")
    for specimen in specimens.order_by("id"):
        by_tube[specimen.tube_id].append(specimen)
    found = [Occupant(item.position, item.tube, item.placed_at, by_tube[item.tube_id]) for item in placements]
    return sorted(found, key=lambda item: slot_order(item.position, FillOrder.COLUMN))


def free_slot_after(assay: Assay, rack: str, position: str) -> str:
    """The next slot, past those that another assay has filled since. Empty when there is none."""
    standing = Placement.objects.current().filter(rack__key=name_key(rack))
    taken = set(
        standing.filter(tube__specimens__status__in=Specimen.UNFINISHED).values_list("position", flat=True)
    )
    position = racks.slot_after(assay, position)
    while racks.standard_slot(assay, position) in taken:
        position = racks.slot_after(assay, position)
    return position


def without_a_slot(rack: Rack) -> QuerySet[Specimen]:
    """Unfinished specimens that were said to be in the rack, but not where."""
    return Specimen.objects.unfinished().filter(position="", rack=rack.name).order_by("id")


@transaction.atomic
def empty_rack(*, user: User, rack: Rack) -> None:
    """Says that the tubes have been taken out."""
    user.require(Role.TECHNICIAN, "empty a rack")
    lock_tubes()
    standing = occupants(rack)
    if not standing:
        return
    places = Rearrangement(
        standing[0].specimens[0].assay, [Claim(rack.name, item.position) for item in standing]
    )
    places.save(user, {rack.name: rack})
    audit.record(user, "rack emptied", rack, before={item.barcode: item.position for item in standing})
