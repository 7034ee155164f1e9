"""Where tubes stand. The newest word about a slot wins, so that a retest list never names a wrong tube."""

from collections.abc import Collection, Iterable

from labpool.lab.models import Assay, Specimen
from labpool.labware import FillOrder, Position, slot_order

Slot = tuple[str, str]


def occupants(assay: Assay, slots: Collection[Slot]) -> list[Specimen]:
    """The unfinished specimens recorded in these slots. Slots in an unnamed rack do not count."""
    named = {(rack, position) for rack, position in slots if rack and position}
    racks = {rack for rack, _ in named}
    candidates = assay.specimens.unfinished().only("assay_id", "barcode", "rack", "position")
    if len(racks) < 1000:
        candidates = candidates.filter(rack__in=racks)
    return [specimen for specimen in candidates if (specimen.rack, specimen.position) in named]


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
