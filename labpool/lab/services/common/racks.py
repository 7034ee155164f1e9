"""Slots and their order. `intake.placing` records where tubes stand."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import lru_cache

from django.db.models import Case, Count, Exists, OuterRef, Q, Value, When

from labpool.lab.models import Assay, Placement, Specimen
from labpool.lab.models.specimen import barcode_key
from labpool.lab.models.tube import name_key
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.labware import FillOrder, Position, Shape, slot_order


@lru_cache(maxsize=4096)
def _spellings(shape: Shape, order: str, slot: str) -> tuple[str, ...]:
    at = Position.parse(slot)
    if slot.isdecimal() and int(slot) <= shape.size:
        at = shape.at(int(slot), FillOrder(order))
    if at is None or at not in shape:
        return (slot,) if slot else ()
    both = str(at), str(shape.number(at, FillOrder(order)))
    return both[::-1] if shape.rows == 1 else both


def spellings(assay: Assay, slot: str) -> tuple[str, ...]:
    """What this assay may call a slot, such as `B1` and `2`."""
    return _spellings(assay.rack_shape, assay.rack_order, slot)


def standard_slot(assay: Assay, slot: str) -> str:
    """The spelling that placements keep: `B1` in a grid, and `2` in a linear carrier."""
    return spellings(assay, slot)[0] if slot else ""


def grid_position(assay: Assay, slot: str) -> Position | None:
    """The slot's row and column, where it has any."""
    return Position.parse(standard_slot(assay, slot))


def respelt(slot: str, said_for: Assay, read_by: Assay) -> str:
    """A number stays one only if both assays take it for the same slot."""
    standard = standard_slot(said_for, slot)
    return slot if standard_slot(read_by, slot) == standard else standard


def keep_slots(was: Assay, now: Assay) -> None:
    """After an assay's racks or their order have changed. Its tubes have not moved, so a number that would
    now mean another slot is spelt out."""
    if (was.rack_shape, was.rack_order) == (now.rack_shape, now.rack_order):
        return
    standing = Placement.objects.current().filter(tube=OuterRef("tube"))
    in_racks = now.specimens.filter(Q(status__in=Specimen.UNFINISHED) | Exists(standing))
    spelt = {slot: respelt(slot, was, now) for slot in in_racks.values_list("position", flat=True).distinct()}
    if changed := {slot: new for slot, new in spelt.items() if new != slot}:
        cases = (When(position=slot, then=Value(new)) for slot, new in changed.items())
        in_racks.filter(position__in=changed).update(position=Case(*cases))


@prepared
def _placements_of(tube_id: int) -> Tuples:
    return Placement.objects.current().filter(tube=tube_id).values_list("id")


def has_left_its_slot(specimen: Specimen) -> bool:
    """A finished specimen keeps its last place on record, after the slot has gone to another tube."""
    return bool(specimen.rack and specimen.position) and not _placements_of(specimen.tube_id or 0)


def forget_taken_slots(assay_id: int, specimen_ids: Collection[int]) -> None:
    """For finished tubes that are needed again. Their racks may have been refilled since, and a robot
    picks by position."""
    for ids in chunks(list(specimen_ids)):
        finished = Specimen.objects.filter(pk__in=ids, assay=assay_id, status=Specimen.Status.FINISHED)
        standing = Placement.objects.current().filter(tube__specimens__in=ids).values("tube")
        finished.exclude(rack="").exclude(position="").exclude(tube__in=standing).update(rack="", position="")


def blank_shared_slots(specimens: Collection[Specimen]) -> None:
    """Unsaved, for a list that people and robots pick by. Upgraded data may have two tubes in one slot, and
    until its rack is scanned nobody knows which of them is there."""
    keys = {name: name_key(name) for name in {specimen.rack for specimen in specimens} if name}
    doubtful: set[tuple[str, str]] = set()
    for some in chunks(sorted(set(keys.values()))):
        standing = Placement.objects.current().filter(rack__key__in=some)
        crowded = standing.values("rack", "position").annotate(tubes=Count("id")).filter(tubes__gt=1)
        rows = Placement.objects.current().filter(rack__in=crowded.values("rack"))
        by_slot = defaultdict(set)
        for rack, position, barcode in rows.values_list("rack__key", "position", "tube__barcode"):
            by_slot[rack, position].add((rack, barcode_key(barcode)))
        doubtful.update(tube for tubes in by_slot.values() if len(tubes) > 1 for tube in tubes)
    for specimen in specimens if doubtful else ():
        if (keys.get(specimen.rack), specimen.barcode_key) in doubtful:
            specimen.position = ""


def slot_after(assay: Assay, position: str) -> str:
    """The next slot to fill; empty when the rack is full."""
    if position.isdecimal():
        is_last = assay.rack_shape.rows == 1 and int(position) >= assay.rack_shape.size
        return "" if is_last else str(int(position) + 1)
    shape, order, at = assay.rack_shape, FillOrder(assay.rack_order), Position.parse(position)
    if at is None or at not in shape or shape.number(at, order) == shape.size:
        return ""
    return str(shape.at(shape.number(at, order) + 1, order))


def in_rack_order(specimens: Iterable[Specimen], assay: Assay) -> list[Specimen]:
    """Racks in the order they were registered, and tubes with no slot in theirs."""
    by_arrival = sorted(specimens, key=lambda specimen: specimen.pk)
    places: dict[str, int] = {}
    names = dict.fromkeys(item.rack for item in by_arrival)
    racks = {name: places.setdefault(name_key(name), len(places)) for name in names}
    order = FillOrder(assay.rack_order)
    slots = {item.position for item in by_arrival}
    ranks = {slot: slot_order(standard_slot(assay, slot), order) for slot in slots}
    return sorted(by_arrival, key=lambda item: (racks[item.rack], ranks[item.position]))
