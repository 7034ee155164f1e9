"""Labels in ZPL, for a Zebra printer.

The printer draws the symbol and silently clips what overhangs. So the Code 128 subsets and the Data Matrix
size are chosen here, which makes the symbol's size known beforehand.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from reportlab.lib.units import inch, mm

from labpool.formats.errors import CannotWrite
from labpool.formats.writers.labels.layout import Label, LabelLayout, Medium, lay_out
from labpool.formats.writers.labels.pictures import text_picture
from labpool.formats.writers.pdf.text import Font, Style
from labpool.formats.writers.symbols import Symbology, check_encodable

# Dots a module, best first. Whole dots print cleanly, so bars can be finer than on an office printer.
_MODULE_DOTS = {
    203: {Symbology.CODE128: (3, 2), Symbology.DATAMATRIX: (6, 5, 4, 3)},
    300: {Symbology.CODE128: (4, 3), Symbology.DATAMATRIX: (8, 7, 6, 5)},
    600: {Symbology.CODE128: (8, 6), Symbology.DATAMATRIX: (16, 14, 12, 9)},
}
# The side of each square Data Matrix, and the codewords that it holds.
_MATRIX_CAPACITY = {
    10: 3,
    12: 5,
    14: 8,
    16: 12,
    18: 18,
    20: 22,
    22: 30,
    24: 36,
    26: 44,
    32: 62,
    36: 86,
    40: 114,
}
_WIDER_ON_THE_PRINTER = dict.fromkeys("-+=<>@%", 0.95) | dict.fromkeys('J\\|"_{}', 0.55)  # ems
_OUR_FONT = Style(Font.SANS, 1)
_CODE128_ESCAPES = str.maketrans({">": ">0", "^": "><", "~": ">="})
_MATRIX_ESCAPES = "#!$%&*|`{}"


@dataclass(frozen=True, slots=True)
class Roll:
    name: str
    width: float  # points
    height: float


LABEL_ROLLS = {
    "51x25": Roll("51 × 25 mm (2 × 1 in)", 2 * inch, inch),
    "57x32": Roll("57 × 32 mm (2¼ × 1¼ in)", 2.25 * inch, 1.25 * inch),
    "76x25": Roll("76 × 25 mm (3 × 1 in)", 3 * inch, inch),
    "102x25": Roll("102 × 25 mm (4 × 1 in)", 4 * inch, inch),
    "32x25": Roll("32 × 25 mm (1¼ × 1 in)", 1.25 * inch, inch),
    "38x13": Roll("38 × 13 mm (1½ × ½ in)", 1.5 * inch, 12.7 * mm),
}


class _PrinterFont:
    """The printer's font 0. It is condensed, so our own widths are a safe bound but for a few wide signs."""

    def printable(self, text: str) -> str:
        return _OUR_FONT.printable(text)

    def width(self, printable_text: str) -> float:
        return sum(max(_OUR_FONT.width(c), _WIDER_ON_THE_PRINTER.get(c, 0.3)) for c in printable_text)


def labels_zpl(labels: Sequence[Label], *, roll: str, symbology: Symbology, dpi: int = 203) -> bytes:
    if roll not in LABEL_ROLLS:
        raise CannotWrite(f"There is no label roll {roll}. Choose one of {', '.join(LABEL_ROLLS)}.")
    if dpi not in _MODULE_DOTS:
        raise CannotWrite(f"Choose a printer of 203, 300 or 600 dpi, not {dpi}.")
    if not labels:
        raise CannotWrite("There are no labels to print.")
    chosen, font = LABEL_ROLLS[roll], _PrinterFont()
    modules = [dots * inch / dpi for dots in _MODULE_DOTS[dpi][symbology]]
    medium = Medium(chosen.name, chosen.width, chosen.height, Symbology(symbology), modules, font, font)
    return "".join(_format(label, medium, dpi / inch) for label in labels).encode()


def _format(label: Label, medium: Medium, dots: float) -> str:
    """One label. `dots` is the printer's dots a point."""
    if not label.barcode.isascii():
        raise CannotWrite(
            f"A Zebra printer cannot encode every character of {label.barcode}. "
            "Print it as Data Matrix on a sheet."
        )
    check_encodable(label.barcode, medium.symbology)
    draw = _code128 if medium.symbology == Symbology.CODE128 else _data_matrix
    layout, symbol = draw(label, medium, dots)
    commands = [
        f"^XA^CI28^PW{round(medium.width * dots)}^LL{round(medium.height * dots)}^LH0,0",
        f"^FO{round(layout.x * dots)},{round(layout.top * dots)}{symbol}",
        *_text(layout, medium, dots),
        "^XZ",
    ]
    return "\r\n".join(commands) + "\r\n"


def _text(layout: LabelLayout, medium: Medium, dots: float) -> Iterator[str]:
    """Beyond ASCII the details go as pictures, since printers differ in the letters that they have."""
    size, plain = round(layout.text_size * dots), all(line.text.isascii() for line in layout.lines)
    for line in layout.lines:
        x, top = round(line.x * dots), round(line.top * dots)
        if not plain and not line.is_barcode:
            yield f"^FO{x},{top}{_picture(line.text, size)}"
            continue
        # Only the printer can centre its own font, but its block takes a backslash for an escape.
        centred = medium.symbology == Symbology.CODE128 and "\\" not in line.text
        x, block = (0, f"^FB{round(medium.width * dots)},1,0,C") if centred else (x, "")
        yield f"^FO{x},{top + size // 6}^A0N,{size},{size}{block}{_field(line.text)}"


def _picture(text: str, size: int) -> str:
    picture = text_picture(text, size)
    data, row_bytes = picture.tobytes(), picture.width // 8
    return f"^GFA,{len(data)},{len(data)},{row_bytes},{data.hex().upper()}^FS"


def _field(data: str) -> str:
    """Field data with anything that could start a command, and the escape itself, in hexadecimal."""
    escaped = re.sub(r"[\^~_]", lambda sign: f"_{ord(sign[0]):02X}", data)
    return f"^FH_^FD{escaped}^FS"


def _code128(label: Label, medium: Medium, dots: float) -> tuple[LabelLayout, str]:
    data, characters = _code128_data(label.barcode)
    layout = lay_out(label, medium, 11 * (characters + 1) + 13)  # with the check character and the stop
    height = round(layout.symbol_height * dots)
    return layout, f"^BY{round(layout.module * dots)}^BCN,{height},N,N,N,N{_field(data)}"


def _code128_data(barcode: str) -> tuple[str, int]:
    """The data with its subset codes, and how many symbol characters that makes.

    Runs of digits go into subset C, two to a character, where that outweighs switching there and back.
    """
    data, characters = "", 0
    for index, run in enumerate(re.split(r"(^(?:\d\d){2,}|(?:\d\d){2,}$|(?:\d\d){3,}(?!\d))", barcode)):
        if index % 2:
            data += (">5" if data else ">;") + run
            characters += 1 + len(run) // 2
        elif run:
            data += (">6" if data else ">:") + run.translate(_CODE128_ESCAPES)
            characters += 1 + len(run)
    return data, characters


def _data_matrix(label: Label, medium: Medium, dots: float) -> tuple[LabelLayout, str]:
    barcode = label.barcode
    codewords = len(re.findall(r"\d\d|.", barcode))  # in the plainest encodation, which every printer matches
    side = next((side for side, capacity in _MATRIX_CAPACITY.items() if capacity >= codewords), None)
    # The printer's own escape differs between firmwares, so name one that the barcode does not use.
    escape = next((sign for sign in _MATRIX_ESCAPES if sign not in barcode), None)
    if side is None or escape is None:
        raise CannotWrite(f"A Zebra printer cannot encode {barcode}. Print it as Data Matrix on a sheet.")
    layout = lay_out(label, medium, side)
    return layout, f"^BXN,{round(layout.module * dots)},200,{side},{side},6,{escape}{_field(barcode)}"
