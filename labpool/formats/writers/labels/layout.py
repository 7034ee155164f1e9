"""Where the symbol and the text go on one label. Lengths are in points from its top left corner."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from reportlab.lib.units import mm

from labpool.formats.errors import CannotWrite
from labpool.formats.writers.pdf.text import wrap
from labpool.formats.writers.symbols import Symbology

_MARGIN = 1.3 * mm  # printers wander by about a millimetre
_SHORTEST_BARS, _TALLEST_BARS = 5 * mm, 14 * mm
_TEXT_SIZES = (10, 9, 8)
_LEADING = 1.15


@dataclass(frozen=True, slots=True)
class Label:
    barcode: str
    lines: tuple[str, ...] = ()  # under the barcode's own text


class Typeface(Protocol):
    def printable(self, text: str) -> str: ...

    def width(self, printable_text: str) -> float:
        """In ems."""


@dataclass(frozen=True, slots=True)
class Medium:
    """A label's size, and what its printer can put on it."""

    name: str
    width: float
    height: float
    symbology: Symbology
    modules: Sequence[float]  # the module sizes that scan, best first
    barcode_face: Typeface
    text_face: Typeface


@dataclass(frozen=True, slots=True)
class Line:
    x: float
    top: float
    text: str
    is_barcode: bool


@dataclass(frozen=True, slots=True)
class LabelLayout:
    x: float  # of the symbol
    top: float
    module: float
    symbol_height: float
    text_size: float
    lines: Sequence[Line]


def lay_out(label: Label, medium: Medium, modules_across: int) -> LabelLayout:
    """An unbroken barcode matters most, then a large symbol, then unbroken lines, then large text."""
    layouts = list(_layouts(label, medium, modules_across))
    if not layouts:
        other = " or Data Matrix" if medium.symbology == Symbology.CODE128 else ""
        raise CannotWrite(
            f"The label for {label.barcode} does not fit {medium.name}. Choose a larger label{other}."
        )
    return min(
        layouts, key=lambda each: (sum(line.is_barcode for line in each.lines), -each.module, len(each.lines))
    )


def _layouts(label: Label, medium: Medium, modules_across: int) -> Iterator[LabelLayout]:
    arrange = _text_below if medium.symbology == Symbology.CODE128 else _text_beside
    for module in medium.modules:
        for size in _TEXT_SIZES:
            if layout := arrange(label, medium, modules_across * module, module, size):
                yield layout


def _text_below(label: Label, medium: Medium, width: float, module: float, size: float) -> LabelLayout | None:
    x = (medium.width - width) / 2
    if x < medium.symbology.quiet_zone * module:
        return None
    lines = _wrapped(label, medium, (medium.width - 2 * _MARGIN) / size)
    text_height = len(lines) * size * _LEADING + 1.5
    bars = min(medium.height - 2 * _MARGIN - text_height, _TALLEST_BARS)
    if bars < _SHORTEST_BARS:
        return None
    top = (medium.height - bars - text_height) / 2
    placed = [
        Line((medium.width - ems * size) / 2, top + bars + 1.5 + n * size * _LEADING, text, is_barcode)
        for n, (text, ems, is_barcode) in enumerate(lines)
    ]
    return LabelLayout(x, top, module, bars, size, placed)


def _text_beside(label: Label, medium: Medium, side: float, module: float, size: float) -> LabelLayout | None:
    x = _MARGIN + module
    text_x = x + side + (medium.symbology.quiet_zone + 1) * module
    room = medium.width - _MARGIN - text_x
    if side > medium.height - 2 * x or room < 3 * size:
        return None
    lines = _wrapped(label, medium, room / size)
    text_height = len(lines) * size * _LEADING
    if text_height > medium.height - 2 * _MARGIN:
        return None
    top = (medium.height - text_height) / 2
    placed = [
        Line(text_x, top + n * size * _LEADING, text, is_barcode)
        for n, (text, _, is_barcode) in enumerate(lines)
    ]
    return LabelLayout(x, (medium.height - side) / 2, module, side, size, placed)


def _wrapped(label: Label, medium: Medium, ems: float) -> list[tuple[str, float, bool]]:
    """Each line's text, its width in ems, and whether it is part of the barcode."""
    texts = [(label.barcode, medium.barcode_face, True)]
    texts += [(" ".join(line.split()), medium.text_face, False) for line in label.lines if line.strip()]
    return [
        (line, face.width(line), is_barcode)
        for text, face, is_barcode in texts
        for line in wrap(face.printable(text), ems, face.width)
    ]
