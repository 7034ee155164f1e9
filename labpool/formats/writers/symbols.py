"""Barcodes as grids of dark and light modules, for any output to draw."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

import zxingcpp

from labpool.formats.errors import CannotWrite


class Symbology(StrEnum):
    CODE128 = "code128"
    DATAMATRIX = "datamatrix"

    @property
    def quiet_zone(self) -> int:
        """The blank modules that a scanner needs beside the symbol."""
        return 10 if self is Symbology.CODE128 else 2


@dataclass(frozen=True, slots=True)
class Symbol:
    rows: tuple[bytes, ...]  # a byte a module, 0 for dark; Code 128 has one row

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def dark_runs(self) -> Iterator[tuple[int, int, int]]:
        """Row, first column and length of each stretch of dark modules."""
        for number, row in enumerate(self.rows):
            for run in re.finditer(b"\0+", row):
                yield number, run.start(), len(run[0])


def check_encodable(text: str, symbology: Symbology) -> None:
    if not text:
        raise CannotWrite("A label needs a barcode.")
    if not text.isprintable():
        raise CannotWrite(f"The barcode {text!r} has an invisible character, which a scanner cannot type.")
    if symbology == Symbology.CODE128 and not text.isascii():
        raise CannotWrite(f"Code 128 has no bars for some characters of {text}. Choose Data Matrix.")


def encode(text: str, symbology: Symbology) -> Symbol:
    """ReportLab's own encoders drop or add characters, so zxing-cpp makes the symbol."""
    check_encodable(text, symbology)
    try:
        if symbology == Symbology.CODE128:
            barcode = zxingcpp.create_barcode(text, zxingcpp.BarcodeFormat.Code128)
        else:
            # Without the mark of its character set, a scanner has to guess what other bytes mean.
            options = {} if text.isascii() else {"eci": "UTF-8"}
            barcode = zxingcpp.create_barcode(
                text, zxingcpp.BarcodeFormat.DataMatrix, force_square=True, **options
            )
    except ValueError as error:
        raise CannotWrite(f"{text} is too long for a barcode of this kind.") from error
    image = barcode.to_image(scale=1, add_quiet_zones=False)
    height, width = image.shape
    pixels = memoryview(image).tobytes()  # type: ignore[arg-type]  # its stubs omit the buffer
    rows = 1 if symbology == Symbology.CODE128 else height
    return Symbol(tuple(pixels[row * width : (row + 1) * width] for row in range(rows)))
