"""A Tecan worklist (`.gwl`): aspirate, dispense and change the tip, for each aliquot."""

from dataclasses import dataclass

from labpool.formats.errors import CannotWrite
from labpool.formats.writers.machine_file import MachineFile
from labpool.formats.writers.robots.settings import RobotSettings
from labpool.formats.writers.robots.task import (
    UNNAMED_RACK,
    RobotTask,
    check_wells_hold,
    labware_names,
    portions,
)
from labpool.formats.writers.words import decimal
from labpool.labware import FillOrder, Position, Shape

_LONGEST_FIELD = 32
_FIELD_RULE = f"A Tecan takes at most {_LONGEST_FIELD} Latin characters and no semicolon"


@dataclass(frozen=True, slots=True)
class _Labware:
    labels: dict[str, str]
    type: str
    shape: Shape

    def fields(self, name: str, position: Position) -> str:
        """RackLabel, RackID, RackType and Position."""
        return f"{self.labels[name]};;{self.type};{self.shape.number(position, FillOrder.COLUMN)}"


def tecan_worklist(task: RobotTask, settings: RobotSettings) -> MachineFile:
    check_wells_hold(task, settings)
    rack_labels, plate_labels = labware_names(task, settings)
    _check_labels(rack_labels, settings.label("rack_name"))
    _check_labels(plate_labels, settings.label("plate_name"))
    racks = _Labware(rack_labels, _setting(settings, "tecan_rack_type"), task.rack_shape)
    plates = _Labware(plate_labels, _setting(settings, "tecan_plate_type"), task.plate_shape)
    liquid_class, tip_volume = _setting(settings, "tecan_liquid_class"), settings.volume("tip_volume", 950)
    records = [_comment(task.title)]
    for name, label in (*rack_labels.items(), *plate_labels.items()):
        if label != (name or UNNAMED_RACK):
            records.append(_comment(f"{label} is {name or UNNAMED_RACK}"))
    for move in task.moves:
        # The position finds the tube. A shortened or altered barcode could be another specimen's.
        tube = move.barcode if _fits_a_field(move.barcode) else ""
        for volume in portions(move.volume, tip_volume):
            rest = f"{decimal(volume)};{liquid_class};;;"
            records.append(f"A;{racks.fields(move.rack, move.position)};{tube};{rest}")
            records.append(f"D;{plates.fields(move.plate, move.well)};;{rest}")
            records.append("W;")
    content = "".join(f"{record}\r\n" for record in records).encode("latin-1")
    return MachineFile(content, "gwl", "text/plain; charset=iso-8859-1")


def _fits_a_field(text: str) -> bool:
    return len(text) <= _LONGEST_FIELD and text.isprintable() and all(c <= "ÿ" and c != ";" for c in text)


def _check_labels(labels: dict[str, str], setting: str) -> None:
    if unfit := [label for label in labels.values() if not _fits_a_field(label)]:
        raise CannotWrite(
            f"{_FIELD_RULE}, which rules out {', '.join(unfit)}. "
            f"Give the setting {setting} a short word and {{n}}."
        )


def _setting(settings: RobotSettings, name: str) -> str:
    if not _fits_a_field(text := settings.text(name)):
        raise CannotWrite(f"{_FIELD_RULE}. Change the setting {settings.label(name)}.")
    return text


def _comment(text: str) -> str:
    plain = " ".join(text.replace("·", "-").replace(";", ",").split())
    return "C;" + "".join(c if " " <= c <= "~" else f"[U+{ord(c):04X}]" for c in plain)
