"""A CSV worklist for Hamilton, Biomek and others, under the lab's own headers."""

from labpool.formats.errors import CannotWrite
from labpool.formats.writers.machine_file import MachineFile, delimited
from labpool.formats.writers.robots.settings import RobotSettings
from labpool.formats.writers.robots.task import RobotTask, check_wells_hold, labware_names, portions
from labpool.formats.writers.words import decimal
from labpool.labware import Position

_HEADERS = {
    "csv_rack_header": "Source Plate Name",
    "csv_position_header": "Source Well",
    "csv_plate_header": "Destination Plate Name",
    "csv_well_header": "Destination Well",
    "csv_volume_header": "Transfer Volume",
}


def csv_worklist(task: RobotTask, settings: RobotSettings) -> MachineFile:
    check_wells_hold(task, settings)
    headers = [settings.text(name, default) for name, default in _HEADERS.items()]
    if len({header.casefold() for header in headers}) < len(headers):
        raise CannotWrite(f"The five headers must differ, but the settings give {', '.join(headers)}.")
    racks, plates = labware_names(task, settings)
    by_number = _is_by_number(task, settings)
    tip_volume = settings.volume("tip_volume", 1000)
    rows = [
        [
            racks[move.rack],
            _slot(task, move.position, by_number),
            plates[move.plate],
            str(move.well),
            decimal(volume),
        ]
        for move in task.moves
        for volume in portions(move.volume, tip_volume)
    ]
    return delimited([headers, *rows], delimiter=",")


def _is_by_number(task: RobotTask, settings: RobotSettings) -> bool:
    example = settings.text("csv_rack_positions", "1" if task.rack_shape.rows == 1 else "A1").upper()
    if example not in ("A1", "1"):
        raise CannotWrite(f"The setting {settings.label('csv_rack_positions')} is A1 or 1, not {example}.")
    return example == "1"


def _slot(task: RobotTask, position: Position, by_number: bool) -> str:
    return str(task.rack_shape.number(position, task.rack_order) if by_number else position)
