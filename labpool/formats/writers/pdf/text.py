"""Styles, and the measuring and wrapping of text."""

from collections.abc import Callable
from dataclasses import dataclass

from labpool.formats.writers.pdf import shaping
from labpool.formats.writers.pdf.fonts import Font as Font
from labpool.formats.writers.pdf.fonts import widths

BLACK, DARK, RULE, TINT, WHITE = 0.0, 0.28, 0.65, 0.92, 1.0


@dataclass(frozen=True, slots=True)
class Style:
    font: Font = Font.SANS
    size: float = 9
    grey: float = BLACK
    badge: bool = False  # white on a black box

    @property
    def leading(self) -> float:
        return self.size * 1.25 + (3 if self.badge else 0)

    def is_plain(self, text: str) -> bool:
        """Whether the font itself can set it, letter by letter."""
        return all(map(widths(self.font).__contains__, text))

    def printable(self, text: str) -> str:
        plain = (text.isascii() and text.isprintable()) or self.is_plain(text)
        return text if plain else shaping.spelled_out(text, self.font)

    def width(self, printable_text: str) -> float:
        try:
            return sum(map(widths(self.font).__getitem__, printable_text)) * self.size
        except KeyError:
            return sum(cluster.advance for cluster in shaping.shape(printable_text, self.font)) * self.size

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
