"""Where tubes stand. The newest word about a slot wins, so that a retest list never names a wrong tube."""

import math
from collections.abc import Collection, Iterable

from labpool.formats.documents import Standing
from labpool.lab.models import Assay, Specimen, SpecimenOutcome
from labpool.lab.services.common.bulk import chunks
from labpool.labware import FillOrder, Position, slot_order

Slot = tuple[str, str]


def occupants(assay: Assay, slots: Collection[Slot]) -> list[Specimen]:
    """The tubes recorded in these slots that may yet be picked: unfinished, or with a withdrawn result.
    Slots in an unnamed rack do not count."""
    named = {(rack, position) for rack, position in slots if rack and position}
    racks = {rack for rack, _ in named}
    if not named:
        return []
    tubes = Specimen.objects.only("assay_id", "barcode", "rack", "position")
    if len(racks) < 1000:
        tubes = tubes.filter(rack__in=racks)
    withdrawn = SpecimenOutcome.objects.filter(standing=Standing.WITHDRAWN).values("specimen")
    candidates = [*tubes.unfinished().filter(assay=assay), *tubes.filter(pk__in=withdrawn)]
    return [
        specimen
        for specimen in dict.fromkeys(candidates)
        if specimen.assay_id == assay.pk and (specimen.rack, specimen.position) in named
    ]


def forget_taken_slots(assay_id: int, specimen_ids: Collection[int]) -> None:
    """For finished tubes that are needed again. Their racks may have been refilled since, and a robot
    picks by position."""
    for ids in chunks(list(specimen_ids)):
        finished = Specimen.objects.filter(pk__in=ids, status=Specimen.Status.FINISHED)
        placed = list(finished.exclude(rack="").exclude(position="").values_list("id", "rack", "position"))
        others = Specimen.objects.filter(assay=assay_id, rack__in={rack for _, rack, _ in placed})
        newest: dict[Slot, float] = {}
        for pk, rack, position, status in others.values_list("id", "rack", "position", "status"):
            age = math.inf if status in Specimen.UNFINISHED else pk
            newest[rack, position] = max(age, newest.get((rack, position), 0))
        taken = [pk for pk, rack, position in placed if newest[rack, position] > pk]
        Specimen.objects.filter(pk__in=taken).update(rack="", position="")


def slot_after(assay: Assay, position: str) -> str:
    """The next slot to fill; empty when the rack is full."""
    if position.isdecimal():
        return str(int(position) + 1)
    shape, order, at = assay.rack_shape, FillOrder(assay.rack_order), Position.parse(position)
    if at is None or at not in shape or shape.number(at, order) == shape.size:
        return ""
    return str(shape.at(shape.number(at, order) + 1, order))


def in_rack_order(specimens: Iterable[Specimen], assay: Assay) -> list[Specimen]:
    """Racks in the order they were registered, and tubes with no slot in theirs."""
    by_arrival = sorted(specimens, key=lambda specimen: specimen.pk)
    racks = {rack: place for place, rack in enumerate(dict.fromkeys(item.rack for item in by_arrival))}
    order = FillOrder(assay.rack_order)
    return sorted(by_arrival, key=lambda item: (racks[item.rack], slot_order(item.position, order)))
