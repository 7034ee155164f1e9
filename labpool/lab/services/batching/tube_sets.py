"""Giving pools, and specimens that are tested alone, their numbers in sets of labelled tubes."""

from collections.abc import Sequence

from labpool.lab.controls import Control
from labpool.lab.models import Plate, Well


def _number(wells: Sequence[Well], plate: Plate, first: int) -> None:
    for place, well in enumerate(wells, first):
        well.plate, well.position = plate, str(place)


def add_to(shared: Plate, wells: Sequence[Well]) -> Sequence[Well]:
    """After the tubes that it has. Gives those that found no room."""
    taken = shared.wells.count()
    _number(wells[: shared.size - taken], shared, taken + 1)
    return wells[shared.size - taken :]


def fill(plate: Plate, wells: Sequence[Well], controls: Sequence[Control]) -> dict[str, Control]:
    """The controls follow the last tube, since a rotor is loaded without gaps. Gives them by position."""
    _number(wells, plate, 1)
    return {str(place): control for place, control in enumerate(controls, len(wells) + 1)}
