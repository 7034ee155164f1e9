"""Wells given as positions or as numbers."""

import re
from collections.abc import Iterable

from labpool.formats.errors import BadFile
from labpool.labware import PLATE_SHAPES, FillOrder, Position, Shape

_LARGEST = PLATE_SHAPES[384]
SHAPES = {**PLATE_SHAPES, 48: Shape(6, 8)}  # the StepOne has 48 wells
_NUMBER = re.compile(r"0{0,2}([1-9][0-9]{0,3})(?:[.,]0+)?")
_BLOCK = re.compile(r"block type\W{0,9}(?:fast )?(?:(48|96|384)|(?:taqman )?array card)", re.IGNORECASE)
ASSUMED_96 = "The file numbers its wells without giving the plate's size. They were read as a 96-well plate."


def parse_well(text: str) -> Position | None:
    position = Position.parse(text)
    return position if position and position in _LARGEST else None


def well_number(text: str) -> int | None:
    match = _NUMBER.fullmatch(text)
    return int(match[1]) if match else None


def stated_size(preamble: str) -> int | None:
    match = _BLOCK.search(preamble)
    return int(match[1] or 384) if match else None


def shape_for(
    numbered: Iterable[tuple[int, str]], size: int | None, order: FillOrder | None = FillOrder.ROW
) -> Shape | None:
    """The plate that these (well number, sample name) are on; None if nothing says."""
    numbered = list(numbered)
    highest = max(number for number, _ in numbered)
    if highest > (size or _LARGEST.size):
        raise BadFile(
            f"The file has a well number {highest}, but the plate has {size or 'at most 384'} wells. "
            "Check that it is the file for this plate."
        )
    if size in SHAPES:
        return SHAPES[size]
    if highest > PLATE_SHAPES[96].size:
        return _LARGEST
    if order != FillOrder.ROW:
        return None
    # The 7900HT names a sample after its well unless told otherwise.
    fitting = [
        shape
        for shape in PLATE_SHAPES.values()
        if any(number > 12 and parse_well(name) == at_number(shape, number) for number, name in numbered)
    ]
    if len(fitting) == 1:
        return fitting[0]
    return PLATE_SHAPES[96] if highest <= 12 else None  # A1 to A12 on either plate


def at_number(shape: Shape, number: int) -> Position:
    """Instruments count across the rows."""
    return shape.at(number, FillOrder.ROW)
