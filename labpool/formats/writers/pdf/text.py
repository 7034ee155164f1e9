"""Fonts, and the measuring and wrapping of text."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

BLACK, DARK, RULE, TINT, WHITE = 0.0, 0.28, 0.65, 0.92, 1.0


class Font(StrEnum):
    SANS = "DejaVuSans"
    BOLD = "DejaVuSans-Bold"
    MONO = "DejaVuSansMono"
    MONO_BOLD = "DejaVuSansMono-Bold"


def font_file(font: Font) -> str:
    # matplotlib ships the fonts; importing it would take longer than the whole printout.
    spec = find_spec("matplotlib")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("Printouts need the fonts that come with matplotlib.")
    return str(Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / f"{font}.ttf")


def _load(font: Font) -> TTFont:
    loaded = TTFont(font.value, font_file(font))
    pdfmetrics.registerFont(loaded)
    return loaded


@cache
def widths(font: Font) -> dict[str, float]:
    """The width in ems of each character that the font shows faithfully. Registers the font."""
    table = _load(font).face.charWidths
    return {chr(code): width / 1000 for code, width in table.items() if _is_faithful(chr(code))}


def _is_faithful(character: str) -> bool:
    # Right-to-left scripts would come out backwards, and ReportLab misnames characters beyond 16 bits.
    visible = character.isprintable() or character == "\u00a0"
    return visible and character <= "\uffff" and unicodedata.bidirectional(character) not in ("R", "AL")


@dataclass(frozen=True, slots=True)
class Style:
    font: Font = Font.SANS
    size: float = 9
    grey: float = BLACK
    badge: bool = False  # white on a black box

    @property
    def leading(self) -> float:
        return self.size * 1.25 + (3 if self.badge else 0)

    def printable(self, text: str) -> str:
        """Spell out what the font lacks, as `[U+4E2D]`: empty boxes would make two barcodes look alike."""
        known = widths(self.font)
        if text.isascii() and text.isprintable():
            return text
        return "".join(c if c in known else f"[U+{ord(c):04X}]" for c in text)

    def width(self, printable_text: str) -> float:
        return sum(map(widths(self.font).__getitem__, printable_text)) * self.size

    def wrap(self, text: str, width: float) -> list[str]:
        room = width - 2 * BADGE_PADDING if self.badge else width
        parts = text.replace("\r\n", "\n").split("\n") if text else []
        return [line for part in parts for line in wrap(self.printable(part), room, self.width)]


BADGE_PADDING = 3
BODY = Style()
STRONG = Style(Font.BOLD)
SMALL = Style(size=8, grey=DARK)
SMALL_STRONG = Style(Font.BOLD, 8)
BARCODE = Style(Font.MONO)
WELL = Style(Font.BOLD, 11)
BADGE = Style(Font.BOLD, 8, badge=True)
SECTION = Style(Font.BOLD, 11)


def wrap(text: str, width: float, measure: Callable[[str], float]) -> list[str]:
    """Break at spaces where possible, and inside a word where not. Nothing but a break's space is lost."""
    if measure(text) <= width:
        return [text]
    lines, start, used = [], 0, 0.0
    for index, character in enumerate(text):
        used += measure(character)
        while used > width and index > start:
            space = text.rfind(" ", start + 1, index + 1)
            lines.append(text[start : space if space > 0 else index])
            start = space + 1 if space > 0 else index
            used = measure(text[start : index + 1])
    return [*lines, text[start:]] if text[start:] else lines
