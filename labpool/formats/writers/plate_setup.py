"""Set-up files that give an instrument each well's label, so that its results come back carrying them."""

from collections.abc import Iterator, Mapping, Sequence
from enum import StrEnum

from labpool.formats.documents import MapWell, PlateMap
from labpool.formats.errors import CannotWrite
from labpool.formats.writers.machine_file import MachineFile, delimited
from labpool.labware import FillOrder, Shape

_QUANTSTUDIO_HEADERS = (
    "Well",
    "Well Position",
    "Sample Name",
    "Biogroup Name",
    "Biogroup Color",
    "Target Name",
    "Task",
    "Reporter",
    "Quencher",
    "Quantity",
    "Comments",
)


class Instrument(StrEnum):
    QUANTSTUDIO = "quantstudio"
    CFX = "cfx"
    LIGHTCYCLER = "lightcycler"


def plate_setup(
    instrument: Instrument, plate: PlateMap, targets: Sequence[str], dyes: Mapping[str, str] | None = None
) -> MachineFile:
    """`dyes` are by target: a reporter such as `FAM`, or with its quencher, `FAM/TAMRA`."""
    wells = sorted((well for well in plate.wells if not well.voided), key=lambda well: well.position)
    targets = list(dict.fromkeys(targets))
    _check(plate, wells, targets)
    # These two have a row a well, and only the lab's own template knows which channel is which target.
    only_target = targets[0] if len(targets) == 1 else ""
    match Instrument(instrument):
        case Instrument.QUANTSTUDIO:
            return delimited(_quantstudio(plate.shape, wells, targets, dyes or {}), delimiter="\t")
        case Instrument.CFX:
            return delimited(_cfx(wells, only_target), delimiter=",")
        case Instrument.LIGHTCYCLER:
            return delimited(_lightcycler(wells, only_target), delimiter="\t")


def _check(plate: PlateMap, wells: Sequence[MapWell], targets: Sequence[str]) -> None:
    if not wells:
        raise CannotWrite(f"Plate {plate.barcode} has no wells to run.")
    plate.check_holds(wells)
    for name in (*targets, *(well.label for well in wells)):
        if not name.isprintable():
            raise CannotWrite(f"The name {name!r} has an invisible character, which would break the file.")


def _quantstudio(
    shape: Shape, wells: Sequence[MapWell], targets: Sequence[str], dyes: Mapping[str, str]
) -> Iterator[Sequence[str]]:
    yield ["[Sample Setup]"] + [""] * (len(_QUANTSTUDIO_HEADERS) - 1)
    yield _QUANTSTUDIO_HEADERS
    for well in wells:
        number = str(shape.number(well.position, FillOrder.ROW))
        task = "NTC" if well.kind == "negative_control" else "UNKNOWN"
        for target in well.targets or targets or [""]:
            assayed = [target, task if target else "", *_reporter_and_quencher(dyes.get(target, ""))]
            yield [number, str(well.position), well.label, "", "", *assayed, "", ""]


def _reporter_and_quencher(dye: str) -> tuple[str, str]:
    reporter, _, quencher = (part.strip() for part in dye.partition("/"))
    usual = "None" if reporter.upper() == "SYBR" else "NFQ-MGB"  # one that gives no light of its own
    return reporter, quencher or (usual if reporter else "")


def _cfx(wells: Sequence[MapWell], target: str) -> Iterator[Sequence[str]]:
    yield ["Row", "Column", "*Target Name", "*Sample Name"]
    for well in wells:
        yield [well.position.letter, str(well.position.column + 1), target, well.label]


def _lightcycler(wells: Sequence[MapWell], target: str) -> Iterator[Sequence[str]]:
    # With no target the column is left out, so that it cannot blank the names in the lab's template.
    yield ["General:Pos", "General:Sample Name"] + (["General:Target Name"] if target else [])
    for well in wells:
        yield [str(well.position), well.label] + ([target] if target else [])
