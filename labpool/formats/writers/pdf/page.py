"""A page that collects its marks, so that it is drawn only once the number of pages is known."""

import io
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field

from reportlab import rl_config
from reportlab.pdfgen.canvas import Canvas

from labpool.formats.writers.pdf.outline_fonts import OutlineFonts
from labpool.formats.writers.pdf.shaping import shape
from labpool.formats.writers.pdf.text import BADGE_PADDING, BLACK, WHITE, Style
from labpool.formats.writers.symbols import Symbol

rl_config.useA85 = 0  # ASCII85 makes the file larger and, in pure Python, much slower

# ReportLab reads every document's glyphs through one file position a font.
_DRAWING = threading.Lock()
_CAP_HEIGHT = 0.71  # of Noto Sans, in ems
_CORNER = 0.45  # how far a Bézier handle stands from the corner of a quarter circle, in radii


@dataclass(slots=True)
class Page:
    """Lengths are in points, and `top` is measured down from the top edge."""

    width: float
    height: float
    _shapes: list[str] = field(default_factory=list)
    _texts: list[tuple[float, float, str, Style]] = field(default_factory=list)

    def text(self, x: float, top: float, text: str, style: Style, *, anchor: float = 0) -> None:
        """One printable line, `style.leading` high. `anchor` is 0 for left, 0.5 centred, 1 right."""
        if anchor or style.badge:
            width = style.width(text) + (2 * BADGE_PADDING if style.badge else 0)
            x -= width * anchor
            if style.badge:
                self.box(x, top + 0.5, width, style.leading - 1, fill=BLACK, radius=2)
                x += BADGE_PADDING
        baseline = top + (style.leading + style.size * _CAP_HEIGHT) / 2
        self._texts.append((x, self.height - baseline, text, style))

    def lines(self, x: float, top: float, lines: Sequence[str], style: Style, *, anchor: float = 0) -> float:
        """Lines one under another. Gives the `top` of what follows."""
        for line in lines:
            self.text(x, top, line, style, anchor=anchor)
            top += style.leading
        return top

    def line(
        self, x1: float, top1: float, x2: float, top2: float, *, grey: float = BLACK, weight: float = 0.5
    ) -> None:
        y1, y2 = self.height - top1, self.height - top2
        self._shapes.append(f"{grey} G {weight} w {x1:.2f} {y1:.2f} m {x2:.2f} {y2:.2f} l S")

    def box(
        self,
        x: float,
        top: float,
        width: float,
        height: float,
        *,
        fill: float | None = None,
        stroke: float | None = None,
        weight: float = 0.7,
        radius: float = 0,
    ) -> None:
        y = self.height - top - height
        path = _rounded(x, y, width, height, radius) if radius else _rectangle(x, y, width, height)
        paint = "S" if fill is None else "f" if stroke is None else "B"
        self._shapes.append(f"{fill or 0} g {stroke or 0} G {weight} w {path} {paint}")

    def symbol(self, x: float, top: float, symbol: Symbol, module: float, height: float) -> None:
        step = height / len(symbol.rows)
        runs = (
            _rectangle(x + column * module, self.height - top - (row + 1) * step, length * module, step)
            for row, column, length in symbol.dark_runs()
        )
        self._shapes.append(f"0 g {' '.join(runs)} f")  # one path, so that no seams show between rows

    def draw(self, canvas: Canvas, outlines: OutlineFonts) -> None:
        canvas.setPageSize((self.width, self.height))
        canvas.addLiteral("\n".join(["q", *self._shapes, "Q"]))
        pen, current = canvas.beginText(), None
        for x, y, text, style in self._texts:
            if not style.is_plain(text):
                canvas.drawText(pen)  # first, so that the text is copied in the order in which it is read
                canvas.addLiteral(outlines.show(shape(text, style.font), x, y, style.size, _ink(style)))
                pen, current = canvas.beginText(), None
                continue
            if style is not current:
                pen.setFont(style.font.value, style.size)
                if current is None or _ink(style) != _ink(current):
                    pen.setFillGray(_ink(style))
                current = style
            pen.setTextOrigin(x, y)
            pen.textLine(text)
        canvas.drawText(pen)
        canvas.showPage()


def _ink(style: Style) -> float:
    return WHITE if style.badge else style.grey


def _rectangle(x: float, y: float, width: float, height: float) -> str:
    return f"{x:.3f} {y:.3f} {width:.3f} {height:.3f} re"


def _rounded(x: float, y: float, width: float, height: float, radius: float) -> str:
    right, top, handle = x + width, y + height, radius * _CORNER
    steps = (
        ("m", x + radius, y),
        ("l", right - radius, y),
        ("c", right - handle, y, right, y + handle, right, y + radius),
        ("l", right, top - radius),
        ("c", right, top - handle, right - handle, top, right - radius, top),
        ("l", x + radius, top),
        ("c", x + handle, top, x, top - handle, x, top - radius),
        ("l", x, y + radius),
        ("c", x, y + handle, x + handle, y, x + radius, y),
    )
    return " ".join(f"{' '.join(f'{n:.2f}' for n in step[1:])} {step[0]}" for step in steps) + " h"


def render(pages: Sequence[Page], *, title: str) -> bytes:
    output = io.BytesIO()
    with _DRAWING:
        canvas = Canvas(output, pageCompression=1)
        canvas.setTitle(title)
        canvas.setAuthor("")
        canvas.setSubject("")
        canvas.setCreator("labpool")
        canvas.setViewerPreference("PrintScaling", "None")  # a shrunken sheet misses its labels
        outlines = OutlineFonts()
        for page in pages:
            page.draw(canvas, outlines)
        outlines.embed(canvas)
        canvas.save()
    return output.getvalue()
