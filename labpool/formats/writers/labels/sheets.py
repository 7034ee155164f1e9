"""Sheets of labels for an office printer."""

from collections.abc import Sequence
from dataclasses import dataclass

from reportlab.lib.units import inch, mm

from labpool.formats.documents import Paper
from labpool.formats.errors import CannotWrite
from labpool.formats.writers.labels.layout import Label, Medium, lay_out
from labpool.formats.writers.pdf.page import Page, render
from labpool.formats.writers.pdf.printout import PAPER_SIZES
from labpool.formats.writers.pdf.text import Font, Style
from labpool.formats.writers.symbols import Symbology, encode

# Finer modules than these blur on an office printer.
_MODULES = {
    Symbology.CODE128: (0.42 * mm, 0.33 * mm),
    Symbology.DATAMATRIX: (0.68 * mm, 0.51 * mm, 0.42 * mm),
}
_BARCODE_FONT, _TEXT_FONT = Font.MONO_BOLD, Font.SANS


@dataclass(frozen=True, slots=True)
class Sheet:
    """A grid of labels centred on the paper. Lengths are in points."""

    name: str
    paper: Paper
    columns: int
    rows: int
    width: float
    height: float
    column_gap: float

    @property
    def size(self) -> int:
        return self.columns * self.rows

    def corner(self, place: int) -> tuple[float, float]:
        """The top left of a label, counting from 0 across the rows."""
        paper_width, paper_height = PAPER_SIZES[self.paper]
        row, column = divmod(place, self.columns)
        pitch = self.width + self.column_gap
        left = (paper_width - self.columns * pitch + self.column_gap) / 2
        return left + column * pitch, (paper_height - self.rows * self.height) / 2 + row * self.height


LABEL_SHEETS = {
    "a4-21": Sheet(
        "A4, 21 labels of 63.5 × 38.1 mm (Avery L7160)", Paper.A4, 3, 7, 63.5 * mm, 38.1 * mm, 2.54 * mm
    ),
    "a4-14": Sheet(
        "A4, 14 labels of 99.1 × 38.1 mm (Avery L7163)", Paper.A4, 2, 7, 99.1 * mm, 38.1 * mm, 2.54 * mm
    ),
    "a4-65": Sheet(
        "A4, 65 labels of 38.1 × 21.2 mm (Avery L7651)", Paper.A4, 5, 13, 38.1 * mm, 21.2 * mm, 2.54 * mm
    ),
    "letter-30": Sheet(
        "Letter, 30 labels of 2⅝ × 1 in (Avery 5160)", Paper.LETTER, 3, 10, 2.625 * inch, inch, inch / 8
    ),
    "letter-20": Sheet(
        "Letter, 20 labels of 4 × 1 in (Avery 5161)", Paper.LETTER, 2, 10, 4 * inch, inch, 0.1875 * inch
    ),
    "letter-80": Sheet(
        "Letter, 80 labels of 1¾ × ½ in (Avery 5167)", Paper.LETTER, 4, 20, 1.75 * inch, inch / 2, 0.3 * inch
    ),
}


def labels_pdf(labels: Sequence[Label], *, sheet: str, symbology: Symbology, skip: int = 0) -> bytes:
    """`skip` leaves that many places empty, for a sheet that is partly used."""
    if sheet not in LABEL_SHEETS:
        raise CannotWrite(f"There is no label sheet {sheet}. Choose one of {', '.join(LABEL_SHEETS)}.")
    chosen = LABEL_SHEETS[sheet]
    if not 0 <= skip < chosen.size:
        raise CannotWrite(f"This sheet has {chosen.size} labels, so skip from 0 to {chosen.size - 1}.")
    if not labels:
        raise CannotWrite("There are no labels to print.")
    faces = Style(_BARCODE_FONT, 1), Style(_TEXT_FONT, 1)
    medium = Medium(
        chosen.name, chosen.width, chosen.height, Symbology(symbology), _MODULES[symbology], *faces
    )
    pages: list[Page] = []
    for number, label in enumerate(labels, skip):
        if number // chosen.size == len(pages):
            pages.append(Page(*PAPER_SIZES[chosen.paper]))
        _draw(pages[-1], *chosen.corner(number % chosen.size), label, medium)
    return render(pages, title="Labels")


def _draw(page: Page, x: float, top: float, label: Label, medium: Medium) -> None:
    symbol = encode(label.barcode, medium.symbology)
    layout = lay_out(label, medium, symbol.width)
    page.symbol(x + layout.x, top + layout.top, symbol, layout.module, layout.symbol_height)
    for line in layout.lines:
        style = Style(_BARCODE_FONT if line.is_barcode else _TEXT_FONT, layout.text_size)
        page.text(x + line.x, top + line.top - 1, line.text, style)
