"""The transfers as any robot needs them: every tube in a place of its own, and every volume possible."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from labpool.formats.documents import Transfer
from labpool.formats.errors import CannotWrite
from labpool.formats.writers.robots.settings import RobotSettings
from labpool.formats.writers.words import decimal
from labpool.labware import FillOrder, Position, Shape, clean_slot

UNNAMED_RACK = "Unnamed rack"
MOST_TIPS_A_TRANSFER = 5  # more than this means that the wrong pipette or tip is set
_LEAST_VOLUME = 0.5


@dataclass(frozen=True, slots=True)
class Move:
    barcode: str
    rack: str
    position: Position
    plate: str
    well: Position
    volume: float  # µL, to a hundredth


@dataclass(frozen=True, slots=True)
class RobotTask:
    title: str
    moves: Sequence[Move]
    rack_shape: Shape
    plate_shape: Shape
    rack_order: FillOrder

    @property
    def racks(self) -> list[str]:
        return list(dict.fromkeys(move.rack for move in self.moves))

    @property
    def plates(self) -> list[str]:
        return sorted({move.plate for move in self.moves}, key=lambda barcode: (len(barcode), barcode))


def checked_task(
    title: str, transfers: Sequence[Transfer], rack_shape: Shape, plate_shape: Shape, rack_order: FillOrder
) -> RobotTask:
    """Names every specimen that a robot could not find, all at once."""
    if not transfers:
        raise CannotWrite("There is nothing to transfer.")
    moves, unplaced, outside = [], [], []
    for t in transfers:
        if position := _place(t.position, rack_shape, rack_order):
            moves.append(Move(t.barcode, t.rack, position, t.plate, t.well, round(t.volume, 2)))
        elif t.position:
            outside.append(f"{t.barcode} ({t.position})")
        else:
            unplaced.append(t.barcode)
    grid = f"a rack of {rack_shape.rows} rows and {rack_shape.columns} columns"
    rack = f"a carrier of {rack_shape.size}" if rack_shape.rows == 1 else grid
    problems = {
        "No rack position": unplaced,
        f"Outside {rack}": outside,
        "In the same rack position": _shared_positions(moves),
        "Going to a well that the plate lacks": [
            f"{t.barcode} ({t.well})" for t in transfers if t.well not in plate_shape
        ],
        f"Without a volume of at least {_LEAST_VOLUME} µL": [
            t.barcode for t in transfers if not _LEAST_VOLUME <= t.volume < math.inf
        ],
    }
    if found := [f"{what}: {', '.join(dict.fromkeys(names))}." for what, names in problems.items() if names]:
        raise CannotWrite(
            " ".join(["The robot cannot pipette these specimens until they are corrected.", *found])
        )
    return RobotTask(title, moves, rack_shape, plate_shape, rack_order)


def _place(text: str, shape: Shape, order: FillOrder) -> Position | None:
    slot = clean_slot(text) or ""
    if slot.isdigit():
        return shape.at(int(slot), order) if int(slot) <= shape.size else None
    position = Position.parse(slot)
    return position if position and position in shape else None


def _shared_positions(moves: Sequence[Move]) -> list[str]:
    tubes: defaultdict[tuple[str, Position], dict[str, None]] = defaultdict(dict)
    for move in moves:
        tubes[move.rack, move.position][move.barcode] = None
    return [
        f"{' and '.join(barcodes)} ({rack or UNNAMED_RACK} {position})"
        for (rack, position), barcodes in tubes.items()
        if len(barcodes) > 1
    ]


def check_wells_hold(task: RobotTask, settings: RobotSettings, known_capacity: float | None = None) -> None:
    usual = 2000 if task.plate_shape.size <= 96 else 100
    capacity = min(settings.volume("well_volume", known_capacity or usual), known_capacity or math.inf)
    totals: defaultdict[tuple[str, Position], float] = defaultdict(float)
    for move in task.moves:
        totals[move.plate, move.well] += move.volume
    (plate, well), fullest = max(totals.items(), key=lambda item: item[1])
    if round(fullest, 2) > capacity:
        setting = settings.label("opentrons_plate" if capacity == known_capacity else "well_volume")
        raise CannotWrite(
            f"Well {well} of plate {plate} would get {decimal(fullest)} µL and holds {decimal(capacity)} µL. "
            f"Use a deeper plate and change the setting {setting}, or use smaller aliquots."
        )


def portions(volume: float, tip_volume: float) -> list[float]:
    """The volume in the fewest near-equal parts that a tip takes.

    A robot left to split it would put the used tip back into the tube.
    """
    hundredths = round(volume * 100)
    tips = math.ceil(hundredths / math.floor(tip_volume * 100))
    if tips > MOST_TIPS_A_TRANSFER:
        raise CannotWrite(
            f"{decimal(volume)} µL is too much for tips of {decimal(tip_volume)} µL. Set larger tips."
        )
    each, spare = divmod(hundredths, tips)
    return [(each + (part < spare)) / 100 for part in range(tips)]


def labware_names(task: RobotTask, settings: RobotSettings) -> tuple[dict[str, str], dict[str, str]]:
    """What the robot calls each rack, and each plate."""
    racks = _named(task.racks, settings.text("rack_name", "{name}"))
    plates = _named(task.plates, settings.text("plate_name", "{name}"))
    advice = f"Put {{n}} in the settings {settings.label('rack_name')} and {settings.label('plate_name')}"
    seen = set()
    for name in (*racks.values(), *plates.values()):
        if not name.isprintable():
            raise CannotWrite(f"The name {name!r} has an invisible character. {advice} in place of {{name}}.")
        if name.casefold() in seen:
            raise CannotWrite(
                f"Two racks or plates would both be {name} to the robot. {advice}, after different words."
            )
        seen.add(name.casefold())
    return racks, plates


def _named(names: Sequence[str], pattern: str) -> dict[str, str]:
    return {name: _filled(pattern, name or UNNAMED_RACK, number) for number, name in enumerate(names, 1)}


def _filled(pattern: str, name: str, number: int) -> str:
    # Not str.format, which would run whatever else a user put in braces.
    return re.sub(r"\{n(ame)?\}", lambda field: name if field[1] else str(number), pattern)
