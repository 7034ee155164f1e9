"""Robot worklists, for pooling and for picking retests, made from the worksheet's list of transfers.

Every aliquot has a fresh tip. One tip for both of a specimen's pools would be cheaper, but would carry the
first pool into the second, or leave a small aliquot hanging from the tip if it stayed clear of the liquid.
"""

from collections.abc import Sequence

from labpool.formats.documents import Transfer
from labpool.formats.writers.machine_file import MachineFile
from labpool.formats.writers.robots.csv_worklist import csv_worklist
from labpool.formats.writers.robots.opentrons import opentrons_protocol
from labpool.formats.writers.robots.settings import Robot, RobotSettings
from labpool.formats.writers.robots.task import checked_task
from labpool.formats.writers.robots.tecan import tecan_worklist
from labpool.labware import FillOrder, Shape

__all__ = ["Robot", "RobotSettings", "worklist"]

_DEFAULTS = RobotSettings()


def worklist(
    robot: Robot,
    transfers: Sequence[Transfer],
    *,
    rack_shape: Shape,
    plate_shape: Shape,
    settings: RobotSettings = _DEFAULTS,
    title: str,
    rack_order: FillOrder = FillOrder.COLUMN,
) -> MachineFile:
    """`rack_order` says how a numbered rack counts its positions."""
    task = checked_task(title, transfers, rack_shape, plate_shape, rack_order)
    match robot := Robot(robot):
        case Robot.TECAN:
            return tecan_worklist(task, settings)
        case Robot.CSV:
            return csv_worklist(task, settings)
        case Robot.OT2 | Robot.FLEX:
            return opentrons_protocol(robot, task, settings)
