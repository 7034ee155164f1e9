"""A Python protocol for an Opentrons OT-2 or Flex: tables of data, then a fixed program that follows them.

A user's text enters only through `ascii()`, as a string literal, so it can never become code.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping

from labpool.formats.errors import CannotWrite
from labpool.formats.writers.machine_file import MachineFile
from labpool.formats.writers.robots.opentrons_deck import Deck, DeckStage, share_deck, stages
from labpool.formats.writers.robots.opentrons_pipettes import (
    HAS_LOW_VOLUME_MODE,
    Pipette,
    choose_pipettes,
    mount_for,
)
from labpool.formats.writers.robots.settings import Robot, RobotSettings
from labpool.formats.writers.robots.task import RobotTask, check_wells_hold, portions
from labpool.labware import Shape

_ROBOT_TYPES = {Robot.OT2: "OT-2", Robot.FLEX: "Flex"}
_DEFAULT_PLATES = {
    Shape(8, 12): "nest_96_wellplate_2ml_deep",
    Shape(16, 24): "corning_384_wellplate_112ul_flat",
}
# Opentrons defines no rack of 96 or 384 tubes; a plate on the same grid stands in.
_DEFAULT_RACKS = {Shape(4, 6): "opentrons_24_tuberack_nest_2ml_screwcap", **_DEFAULT_PLATES}

_PROGRAM = """

def load(protocol, load_name, slots, grid):
    labware = {slot: protocol.load_labware(load_name, slot) for slot in slots}
    for each in labware.values():
        if (len(each.rows()), len(each.columns())) != grid:
            raise ValueError(f"{load_name} does not have {grid[0]} rows and {grid[1]} columns.")
    return labware


def take_fresh_tip(protocol, pipette, tips_used):
    if tips_used and tips_used % (96 * len(pipette.tip_racks)) == 0:
        slots = ", ".join(str(rack.parent) for rack in pipette.tip_racks)
        protocol.pause(f"Put full tip racks in slots {slots}, and empty the trash.")
        pipette.reset_tipracks()
    pipette.pick_up_tip()


def run(protocol):
    if TRASH:
        protocol.load_trash_bin(TRASH)
    racks, plates = load(protocol, *RACKS), load(protocol, *PLATES)
    pipettes = {
        mount: protocol.load_instrument(name, mount, [protocol.load_labware(tips, slot) for slot in slots])
        for mount, (name, tips, slots) in PIPETTES.items()
    }
    tips_used = dict.fromkeys(pipettes, 0)
    for instruction, transfers in STAGES:
        protocol.pause(instruction)
        for barcode, rack, position, plate, well, volume, mount, held in transfers:
            pipette, target = pipettes[mount], plates[plate][well]
            if held + volume > target.max_volume + 0.001:
                raise ValueError(f"Well {well} in slot {plate} would overflow.")
            protocol.comment(f"Specimen {barcode}")
            if mount in LOW_VOLUME_MOUNTS:
                pipette.configure_for_volume(volume)
            take_fresh_tip(protocol, pipette, tips_used[mount])
            tips_used[mount] += 1
            pipette.aspirate(volume, racks[rack][position])
            # Halfway up the liquid: the aliquot cannot stay on the tip, nor the tip make the well overflow.
            pipette.dispense(volume, target.bottom(max(1, target.depth * held / target.max_volume / 2)))
            pipette.blow_out(target.top(-2))
            pipette.drop_tip()
"""


def opentrons_protocol(robot: Robot, task: RobotTask, settings: RobotSettings) -> MachineFile:
    rack = _load_name(settings, "opentrons_rack", task.rack_shape, _DEFAULT_RACKS)
    plate = _load_name(settings, "opentrons_plate", task.plate_shape, _DEFAULT_PLATES)
    check_wells_hold(task, settings, _capacity(plate))
    pipettes = choose_pipettes(robot, {move.volume for move in task.moves}, settings)
    tips_needed = Counter(mount for move in task.moves for mount, _ in _aliquots(move.volume, pipettes))
    deck = share_deck(robot, task, tips_needed)
    constants = {
        "metadata": {"protocolName": task.title, "author": "labpool"},
        "requirements": {"robotType": _ROBOT_TYPES[robot], "apiLevel": "2.16"},
        "TRASH": "A3" if robot == Robot.FLEX else None,
        "RACKS": (rack, deck.racks, (task.rack_shape.rows, task.rack_shape.columns)),
        "PLATES": (plate, deck.plates, (task.plate_shape.rows, task.plate_shape.columns)),
        "PIPETTES": {mount: (each.name, each.tips, deck.tips[mount]) for mount, each in pipettes.items()},
        "LOW_VOLUME_MOUNTS": [mount for mount, each in pipettes.items() if each.name == HAS_LOW_VOLUME_MODE],
    }
    lines = [
        '"""Made by labpool. Every aliquot has a fresh tip. Controls are added by hand."""\n',
        *(f"{name} = {value!a}" for name, value in constants.items()),
        *_stage_table(task, deck, pipettes),
    ]
    return MachineFile(("\n".join(lines) + "\n" + _PROGRAM).encode("ascii"), "py", "text/x-python")


def _load_name(settings: RobotSettings, setting: str, shape: Shape, defaults: Mapping[Shape, str]) -> str:
    name, label = settings.text(setting, defaults.get(shape, "")).lower(), settings.label(setting)
    if not name:
        raise CannotWrite(
            f"Opentrons has no definition with {shape.size} tubes or wells. Make one in its Labware Creator, "
            f"and put its name in the setting {label}."
        )
    if not re.fullmatch(r"[a-z0-9._]+", name):
        raise CannotWrite(
            f"The setting {label} takes only letters, digits, dots and underscores, not {name}."
        )
    size = re.search(r"_(\d+)_(?:wellplate|tuberack)", name)
    if size and int(size[1]) != shape.size:
        raise CannotWrite(f"The setting {label} is {name}, but this work needs {shape.size} positions.")
    return name


def _capacity(load_name: str) -> float | None:
    """By convention a load name gives the volume of a well."""
    match = re.search(r"_(\d+(?:\.\d+)?)([um])l(?:_|$)", load_name)
    return float(match[1]) * (1000 if match[2] == "m" else 1) if match else None


def _aliquots(volume: float, pipettes: dict[str, Pipette]) -> list[tuple[str, float]]:
    mount = mount_for(volume, pipettes)
    return [(mount, portion) for portion in portions(volume, pipettes[mount].most)]


def _stage_table(task: RobotTask, deck: Deck, pipettes: dict[str, Pipette]) -> Iterator[str]:
    yield "\n# Each stage: what to put on the deck, then its transfers. Each transfer: specimen, rack's slot,"
    yield "# position, plate's slot, well, microlitres, pipette, and the microlitres already in the well."
    yield "STAGES = ["
    held: dict[tuple[str, str], float] = {}
    previous = None
    for stage in stages(task, deck):
        yield f"    ({_instruction(stage, previous)!a}, ["
        for move in stage.moves:
            source = (move.barcode, stage.racks[move.rack], str(move.position))
            well = (move.plate, str(move.well))
            for mount, volume in _aliquots(move.volume, pipettes):
                row = (*source, stage.plates[move.plate], str(move.well), volume, mount, held.get(well, 0))
                held[well] = round(held.get(well, 0) + volume, 2)
                yield f"        {row!a},"
        yield "    ]),"
        previous = stage
    yield "]"


def _instruction(stage: DeckStage, previous: DeckStage | None) -> str:
    places = [
        f"rack {rack} in slot {slot}" if rack else f"the unnamed rack in slot {slot}"
        for rack, slot in stage.racks.items()
    ]
    if previous and previous.plates == stage.plates:
        return f"Take off the racks and leave the plates. Put {', '.join(places)}."
    places = [*(f"plate {plate} in slot {slot}" for plate, slot in stage.plates.items()), *places]
    opening = "Take off the racks and plates. Put" if previous else "Check that the tubes are open, with"
    return f"{opening} {', '.join(places)}."
