"""The robots, and what a lab can tell labpool about its own."""

import math
from dataclasses import dataclass, field, fields
from enum import StrEnum

from labpool.formats.errors import CannotWrite


class Robot(StrEnum):
    TECAN = "tecan"
    CSV = "csv"
    OT2 = "ot2"
    FLEX = "flex"


_TECAN = (Robot.TECAN,)
_CSV = (Robot.CSV,)
_WORKLISTS = (Robot.TECAN, Robot.CSV)
_OPENTRONS = (Robot.OT2, Robot.FLEX)


def _setting(label: str, explanation: str, robots: tuple[Robot, ...]) -> str:
    return field(default="", metadata={"label": label, "help": explanation, "robots": robots})


@dataclass(frozen=True, slots=True)
class RobotSettings:
    """All text, so that a form can be made from the fields. Empty means labpool's default."""

    rack_name: str = _setting(
        "Rack name on the robot",
        "{name} is the rack's own name and {n} counts racks in worksheet order, as in Source{n}. "
        "Default: {name}.",
        _WORKLISTS,
    )
    plate_name: str = _setting(
        "Plate name on the robot",
        "{name} is the plate's barcode and {n} counts plates in barcode order, as in Pools{n}. "
        "Default: {name}.",
        _WORKLISTS,
    )
    tip_volume: str = _setting(
        "Most a tip takes (µL)",
        "A larger transfer is split over fresh tips. Default: 950 for Tecan, 1000 for CSV.",
        _WORKLISTS,
    )
    well_volume: str = _setting(
        "Most a well holds (µL)",
        "Default: the volume in an Opentrons plate's load name; otherwise 2000 for 96 wells and 100 for 384.",
        tuple(Robot),
    )
    tecan_rack_type: str = _setting(
        "Rack type", "As the Tecan's software names it. Default: left to the worktable.", _TECAN
    )
    tecan_plate_type: str = _setting(
        "Plate type", "As the Tecan's software names it. Default: left to the worktable.", _TECAN
    )
    tecan_liquid_class: str = _setting(
        "Liquid class", "Default: the one in the script's Worklist command.", _TECAN
    )
    csv_rack_header: str = _setting("Header for the rack", "Default: Source Plate Name.", _CSV)
    csv_position_header: str = _setting("Header for the rack position", "Default: Source Well.", _CSV)
    csv_rack_positions: str = _setting(
        "Rack positions",
        "A1 for a row and a column, or 1 for numbers in the order that racks are filled. "
        "Default: A1, but 1 in linear carriers.",
        _CSV,
    )
    csv_plate_header: str = _setting("Header for the plate", "Default: Destination Plate Name.", _CSV)
    csv_well_header: str = _setting("Header for the well", "Default: Destination Well.", _CSV)
    csv_volume_header: str = _setting("Header for the volume", "Default: Transfer Volume.", _CSV)
    opentrons_rack: str = _setting(
        "Rack load name",
        "The labware definition of your rack with its tubes. "
        "Racks of 24, 96 and 384 have a stand-in by default.",
        _OPENTRONS,
    )
    opentrons_plate: str = _setting(
        "Plate load name",
        "Default: nest_96_wellplate_2ml_deep or corning_384_wellplate_112ul_flat.",
        _OPENTRONS,
    )
    opentrons_pipette: str = _setting(
        "Pipette",
        "A single-channel pipette's load name, such as p300_single_gen2 or flex_1channel_1000; or "
        "two, left then right, with a comma. Default: chosen by the volumes.",
        _OPENTRONS,
    )

    def text(self, name: str, default: str = "") -> str:
        value: str = getattr(self, name).strip()
        if not value.isprintable():
            raise CannotWrite(f"The setting {self.label(name)} has a line break or an invisible character.")
        return value or default

    def volume(self, name: str, default: float) -> float:
        text = self.text(name)
        try:
            volume = float(text) if text else default
        except ValueError:
            volume = math.nan
        if not 1 <= volume < math.inf:
            raise CannotWrite(f"The setting {self.label(name)} must be a number of at least 1, not {text}.")
        return volume

    def label(self, name: str) -> str:
        """The setting as the form names it, in quotes."""
        return next(f"“{each.metadata['label']}”" for each in fields(self) if each.name == name)
