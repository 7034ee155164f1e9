"""Which Opentrons pipettes and filter tips suit a list of volumes.

The simulator accepts a volume below a pipette's range, so the ranges are checked here.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from labpool.formats.errors import CannotWrite
from labpool.formats.writers.robots.settings import Robot, RobotSettings
from labpool.formats.writers.robots.task import MOST_TIPS_A_TRANSFER
from labpool.formats.writers.words import span


@dataclass(frozen=True, slots=True)
class Pipette:
    name: str
    tips: str
    least: float  # µL
    most: float  # what the filter tip holds, which can be less than the pipette's own limit

    def tips_for(self, volume: float) -> float:
        """How many tips the volume takes; infinite if this pipette cannot move it."""
        tips = math.ceil(volume / self.most)
        return tips if volume >= self.least and tips <= MOST_TIPS_A_TRANSFER else math.inf


_PIPETTES = {
    Robot.OT2: (
        Pipette("p20_single_gen2", "opentrons_96_filtertiprack_20ul", 1, 20),
        Pipette("p300_single_gen2", "opentrons_96_filtertiprack_200ul", 20, 200),
        Pipette("p1000_single_gen2", "opentrons_96_filtertiprack_1000ul", 100, 1000),
    ),
    Robot.FLEX: (
        Pipette("flex_1channel_50", "opentrons_flex_96_filtertiprack_50ul", 1, 50),
        Pipette("flex_1channel_1000", "opentrons_flex_96_filtertiprack_200ul", 5, 200),
        Pipette("flex_1channel_1000", "opentrons_flex_96_filtertiprack_1000ul", 20, 1000),
    ),
}
# The P50's range depends on a mode that is set for each volume.
HAS_LOW_VOLUME_MODE = "flex_1channel_50"


def choose_pipettes(robot: Robot, volumes: Collection[float], settings: RobotSettings) -> dict[str, Pipette]:
    """By mount. The fewest tips win, then the fewest pipettes, then the smallest."""
    choices = _choices(robot, settings)
    best = min(choices, key=lambda choice: _tips_needed(choice, volumes))
    if _tips_needed(best, volumes) == math.inf:
        ranges = ", ".join(f"{p.name} takes {span([p.least, p.most])} µL a tip" for p in _PIPETTES[robot])
        named = settings.text("opentrons_pipette")
        subject = (
            f"The setting {settings.label('opentrons_pipette')} ({named}) does not suit"
            if named
            else "No pipette suits"
        )
        raise CannotWrite(f"{subject} transfers of {span(volumes)} µL: {ranges}.")
    mounted = dict(zip(("left", "right"), best, strict=False))
    used = {mount_for(volume, mounted) for volume in volumes}
    return {mount: pipette for mount, pipette in mounted.items() if mount in used}


def mount_for(volume: float, pipettes: dict[str, Pipette]) -> str:
    return min(pipettes, key=lambda mount: (pipettes[mount].tips_for(volume), pipettes[mount].most))


def _tips_needed(choice: Sequence[Pipette], volumes: Collection[float]) -> float:
    return sum(min(pipette.tips_for(volume) for pipette in choice) for volume in volumes)


def _choices(robot: Robot, settings: RobotSettings) -> list[tuple[Pipette, ...]]:
    known = _PIPETTES[robot]
    names = [name.strip() for name in settings.text("opentrons_pipette").lower().split(",") if name.strip()]
    if not names:
        pairs = [pair for pair in combinations(known, 2) if pair[0].name != pair[1].name]
        return [*combinations(known, 1), *pairs]
    if len(names) > 2 or not {pipette.name for pipette in known}.issuperset(names):
        choices = ", ".join(dict.fromkeys(pipette.name for pipette in known))
        raise CannotWrite(f"The setting {settings.label('opentrons_pipette')} takes one or two of {choices}.")
    return list(product(*([pipette for pipette in known if pipette.name == name] for name in names)))
