"""Finding a plate's wells by what a person or a program calls them."""

from collections.abc import Collection, Iterable, Iterator

from labpool.formats.tube_sets import TubeNumber
from labpool.lab.controls import Control
from labpool.lab.models import Plate, Well
from labpool.lab.services.common.stamps import wells_on
from labpool.labware import Position
from labpool.refusals import Refusal
from labpool.wording import listed


class PlateWells:
    def __init__(self, plate: Plate, wells: Iterable[Well] | None = None) -> None:
        """All of the plate's, unless `wells` are given."""
        self.plate = plate
        self.by_position = {well.position: well for well in (wells_on(plate) if wells is None else wells)}

    def __iter__(self) -> Iterator[Well]:
        return iter(self.by_position.values())

    @property
    def controls(self) -> dict[str, Control]:
        return {well.position: Control(well.kind, well.label) for well in self if well.is_control}

    def filled(self, text: str, *, field: str) -> Well:
        if self.plate.is_tubes:
            return self._tube(text, field)
        position = Position.parse(text)
        if position is None or position not in self.plate.shape:
            raise Refusal(f"{text!r} is not a well of a {self.plate.size}-well plate.", field=field)
        well = self.by_position.get(str(position))
        if well is None:
            raise Refusal(f"{position} is empty on {self.plate}.", field=field)
        return well

    def _tube(self, text: str, field: str) -> Well:
        """By its number or its label."""
        name, number = text.strip().casefold(), TubeNumber.parse(text)
        found = [well for well in self if well.at == number or well.tube_label.casefold() == name]
        if len(found) > 1:  # a number as we write it is the number, even if a specimen has it for a barcode
            found = [well for well in found if well.position == name] or found
        if len(found) != 1:
            what = (
                f"could be tube {listed(found)}" if found else f"is no tube's number or label in {self.plate}"
            )
            raise Refusal(f"{text!r} {what}.", field=field)
        return found[0]

    def usable(self, text: str, *, field: str) -> Well:
        well = self.filled(text, field=field)
        if well.voided_at:
            raise Refusal(f"{well.position} is voided: {well.void_reason}", field=field)
        return well

    def left_out(self, positions: Collection[str]) -> Iterator[str]:
        """A warning, if an entry gives results for voided wells."""
        if voided := [well.position for well in self if well.voided_at and well.position in positions]:
            yield f"Voided, so left out whatever they show: {listed(voided)}."
