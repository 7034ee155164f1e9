"""Files for machines: robot worklists and instrument set-up files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from labpool.formats.documents import PlateMap, Transfer
from labpool.formats.errors import CannotWrite
from labpool.formats.tube_sets import TubeRow
from labpool.formats.writers.plate_setup import Instrument, plate_setup
from labpool.formats.writers.robots import Robot, RobotSettings, worklist
from labpool.lab.models import Assay, Batch, Plate, Well
from labpool.lab.models.assay import INSTRUMENTS, ROBOTS
from labpool.lab.rules import Rules
from labpool.lab.services.batching import transfers
from labpool.lab.services.common.plates import plates_of
from labpool.lab.services.reporting.documents import Download, download, plate_maps
from labpool.lab.services.setup.dyes import dyes_of, targets_of
from labpool.labware import FillOrder
from labpool.refusals import Conflict, Refusal


@contextmanager
def refusing_unwritable() -> Iterator[None]:
    try:
        yield
    except CannotWrite as error:
        raise Refusal(str(error)) from None


def batch_worklist(batch: Batch, robot: str = "", stage: Well.Stage = Well.Stage.POOLING) -> Download:
    """For the assay's own robot unless another is named."""
    on = list(plates_of(batch, stage))
    return _worklist(
        batch.assay, robot, transfers.transfers_of(batch, stage), on, f"batch-{batch.pk}-{stage}"
    )


def plate_worklist(plate: Plate, robot: str = "") -> Download:
    listed = [step.as_transfer() for step in transfers.steps_into(plate.wells.all(), plate.assay)]
    return _worklist(plate.assay, robot, listed, [plate], plate.barcode)


def _worklist(
    assay: Assay, robot: str, listed: Sequence[Transfer], on: Sequence[Plate], stem: str
) -> Download:
    robot = robot or assay.robot
    if robot not in ROBOTS:
        raise Refusal(f"Name a robot: one of {', '.join(ROBOTS)}.", field="robot")
    if not listed:
        raise Conflict("There is nothing to pipette.")
    used = {transfer.plate for transfer in listed}
    shapes = {plate.shape for plate in on if plate.barcode in used}
    if len(shapes) > 1:
        raise Conflict(
            "These wells are on plates of different sizes. Take each plate's worklist from its page."
        )
    if robot in (Robot.OT2, Robot.FLEX) and any(isinstance(shape, TubeRow) for shape in shapes):
        raise Conflict(
            "The Opentrons protocols fill plates only. Pools in tubes need another robot's worklist."
        )
    with refusing_unwritable():
        file = worklist(
            Robot(robot),
            listed,
            rack_shape=assay.rack_shape,
            plate_shape=shapes.pop(),
            settings=_robot_settings(assay),
            title=stem,
            rack_order=FillOrder(assay.rack_order),
        )
    return download(file.content, f"{stem}-{robot}", file.extension, file.media_type)


def _robot_settings(assay: Assay) -> RobotSettings:
    settings = RobotSettings(**assay.robot_settings)
    if assay.well_capacity and not settings.well_volume:
        return replace(settings, well_volume=f"{assay.well_capacity:g}")
    return settings


def setup_file(plate: Plate, instrument: str = "") -> Download:
    if plate.is_tubes:
        raise Conflict(f"{plate} is a set of tubes, and set-up files are for plates. Scan the tubes' labels.")
    [layout] = plate_maps(Plate.objects.filter(pk=plate.pk))
    origins = [stamp.origin for stamp in plate.stamps.select_related("origin__assay")] or [plate]
    return _setup_file(layout, [(origin.assay, origin.rules) for origin in origins], instrument)


def setup_file_of(layout: PlateMap, assay: Assay, rules: Rules, instrument: str) -> Download:
    return _setup_file(layout, [(assay, rules)], instrument)


def _setup_file(layout: PlateMap, tests: Sequence[tuple[Assay, Rules]], instrument: str) -> Download:
    instrument = instrument or next((assay.instrument for assay, _ in tests if assay.instrument), "")
    targets = [target for _, rules in tests for target in targets_of(rules)]
    dyes: dict[str, str] = {}
    for target, dye in (pair for assay, rules in tests for pair in dyes_of(assay, rules).items() if pair[1]):
        if dyes.setdefault(target, dye) != dye:
            raise Conflict(
                f"{target} has the dye {dyes[target]} in one of the plate's assays, and {dye} in another."
            )
    if instrument not in INSTRUMENTS:
        raise Refusal(f"Name an instrument: one of {', '.join(INSTRUMENTS)}.", field="instrument")
    with refusing_unwritable():
        file = plate_setup(Instrument(instrument), layout, targets, dyes)
    return download(file.content, f"{layout.barcode}-{instrument}-setup", file.extension, file.media_type)
