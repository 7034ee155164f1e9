"""Records to write, shaped like those of a real batch."""

from collections import Counter
from datetime import UTC, datetime
from math import ceil, sqrt

from labpool.formats.documents import Heading, MapWell, PlateMap, Transfer
from labpool.labware import PLATE_SHAPES, RACK_SHAPES, FillOrder, Position

NOW = datetime(2026, 3, 4, 9, 30, tzinfo=UTC)
HEADING = Heading("Riverside Public Health Laboratory", "Respiratory panel", (41,), ("LP0001",), NOW)
AWKWARD = ("<b>bold</b>", "=1+1", 'O\'Brien, "Pat"', "Проба-7", "(a)\\b", "00123", "{0}%s")


def double_pooled(specimens, *, volume=50, plate_size=96, rack_size=96, pools_a_plate=None):
    """Transfers of a square double design, in rack order."""
    side = ceil(sqrt(specimens))
    pools_a_plate = pools_a_plate or plate_size - 2
    transfers = []
    for index in range(specimens):
        rack, slot = divmod(index, rack_size)
        position = str(RACK_SHAPES[rack_size].at(slot + 1, FillOrder.COLUMN))
        for letter, pool, first in (("A", index // side, 0), ("B", index % side, side)):
            plate, number = divmod(first + pool, pools_a_plate)
            well = PLATE_SHAPES[plate_size].at(number + 1, FillOrder.COLUMN)
            source = (f"S{index + 1:09}", f"R{rack + 1}", position)
            transfers.append(
                Transfer(*source, f"41P{letter}{pool + 1:02}", f"LP{plate + 1:04}", well, volume)
            )
    return transfers


def plates_of(transfers, plate_size=96):
    shape = PLATE_SHAPES[plate_size]
    controls = [
        MapWell(Position(shape.rows - 2, shape.columns - 1), "positive_control", "Positive control"),
        MapWell(Position(shape.rows - 1, shape.columns - 1), "negative_control", "Negative control"),
    ]
    wells = {}
    for (plate, well, pool, volume), size in Counter(
        (t.plate, t.well, t.pool, t.volume) for t in transfers
    ).items():
        wells.setdefault(plate, []).append(MapWell(well, "pool", pool, size, size * volume))
    return [PlateMap(barcode, shape, pools + controls) for barcode, pools in wells.items()]


def transfer(barcode="S1", rack="R1", position="A1", *, pool="41PA01", plate="LP0001", well="A1", volume=50):
    return Transfer(barcode, rack, position, pool, plate, Position.parse(well), volume)
