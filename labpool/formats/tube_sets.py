"""Labelled tubes that are read together. They stand in for a plate's wells, with numbers for positions."""

import re

from labpool.labware import FillOrder, Position, Shape

_OLD_ROTOR = Shape(9, 8)  # a 72-tube rotor that counts A1 to A8, B1 to B8, and so on to I8
CONTROL_LABEL = re.compile(r"(PL[0-9]{6,12})C([0-9]{1,3})")


class TubeNumber(Position):
    __slots__ = ()

    @classmethod
    def parse(cls, text: str) -> "TubeNumber | None":
        text = text.strip()
        return cls(0, int(text) - 1) if re.fullmatch(r"0{0,3}[1-9][0-9]{0,2}", text) else None

    def __str__(self) -> str:
        return str(self.column + 1)


class TubeRow(Shape):
    __slots__ = ()

    def at(self, number: int, order: FillOrder) -> TubeNumber:
        return TubeNumber(0, super().at(number, order).column)


def in_rotor(position: str) -> TubeNumber | None:
    """The tube that belongs in a rotor's position, as a file writes that."""
    if (lettered := Position.parse(position)) and lettered in _OLD_ROTOR:
        return TubeNumber(0, _OLD_ROTOR.number(lettered, FillOrder.ROW) - 1)
    return TubeNumber.parse(position)


def control_label(set_barcode: str, number: object) -> str:
    """Every set has controls of the same names, and an analyser must tell them apart."""
    return f"{set_barcode}C{number}"
