"""A printout: pages that all carry the heading, filled from top to bottom."""

from collections.abc import Sequence
from datetime import datetime

from reportlab.lib import pagesizes

from labpool.formats.documents import Heading, Paper
from labpool.formats.errors import CannotWrite
from labpool.formats.writers.pdf.page import Page, render
from labpool.formats.writers.pdf.text import BLACK, BODY, SECTION, SMALL, STRONG, Font, Style
from labpool.progress import Stage, begin

PAPER_SIZES = {Paper.A4: pagesizes.A4, Paper.LETTER: pagesizes.LETTER}

_TITLE = Style(Font.BOLD, 16)
_STAMP = Style(Font.BOLD, 10, badge=True)
_FOOTER_HEIGHT = 16
_SIGNATURE_HEIGHT = 38
_MOST_PLATES_NAMED = 8


def moment(time: datetime | None) -> str:
    """Year first, so that nobody swaps day and month."""
    return "" if time is None else f"{time:%Y-%m-%d %H:%M}"


class Printout:
    def __init__(
        self, heading: Heading, title: str, *, landscape: bool = False, stamp: str = "", about: str = ""
    ) -> None:
        size = PAPER_SIZES[heading.paper]
        self.heading = heading
        self.title = title
        self.stamp = stamp
        self.about = about
        self._size = pagesizes.landscape(size) if landscape else size
        self.left = 30.0 if landscape else 40.0
        self.right = self._size[0] - self.left
        self.width = self.right - self.left
        self.bottom = self._size[1] - 24 - _FOOTER_HEIGHT
        self.top = 0.0  # where the next thing goes
        self._pages: list[Page] = []

    @property
    def page(self) -> Page:
        return self._pages[-1]

    @property
    def room(self) -> float:
        return self.bottom - self.top

    def new_page(self, *, corner: float = 0) -> None:
        """Start a page. `corner` is a width at the top right to keep free."""
        self._pages.append(Page(*self._size))
        width = self.width - corner
        top = self.page.lines(self.left, 28, STRONG.wrap(self.heading.lab, width), STRONG)
        if address := "  ·  ".join(filter(str.strip, self.heading.address.splitlines())):
            top = self.page.lines(self.left, top, SMALL.wrap(address, width), SMALL) + 6
        if self.stamp:
            self.page.text(self.right, top + 2, self.stamp, _STAMP, anchor=1)
        stamp_width = _STAMP.width(self.stamp) + 16 if self.stamp else 0
        top = self.page.lines(self.left, top, _TITLE.wrap(self.title, width - stamp_width), _TITLE)
        top = self.page.lines(self.left, top + 1, BODY.wrap(_subject(self.heading, self.about), width), BODY)
        if top > self.bottom / 2:
            raise CannotWrite("The names and barcodes in the heading leave no room on the page.")
        self.page.line(self.left, top + 4, self.left + width, top + 4, weight=1.2)
        self.top = top + 12

    def need(self, height: float) -> None:
        if height > self.room:
            self.new_page()

    def paragraph(self, text: str, style: Style = BODY) -> None:
        for line in style.wrap(text, self.width):
            self.need(style.leading)
            self.top = self.page.lines(self.left, self.top, [line], style)
        self.top += 4

    def section(self, title: str) -> None:
        self.top += 10
        self.need(100)  # a title never ends a page
        self.paragraph(title, SECTION)

    def notice(self, word: str, text: str) -> None:
        """A framed warning that opens with a word in white on black."""
        lines = BODY.wrap(text, self.width - 130)
        height = max(len(lines) * BODY.leading, _STAMP.leading) + 12
        self.need(height)
        self.page.box(self.left, self.top, self.width, height, stroke=BLACK, weight=1.2, radius=3)
        self.page.text(self.left + 8, self.top + (height - _STAMP.leading) / 2, word, _STAMP)
        self.page.lines(self.left + 122, self.top + (height - len(lines) * BODY.leading) / 2, lines, BODY)
        self.top += height + 6

    def signatures(self, *captions: str) -> None:
        self.need(_SIGNATURE_HEIGHT)
        step = (self.width + 18) / len(captions)
        line = self.top + _SIGNATURE_HEIGHT - SMALL.leading - 1
        for index, caption in enumerate(captions):
            x = self.left + index * step
            self.page.line(x, line, x + step - 18, line)
            self.page.text(x, line + 1, caption, SMALL)
        self.top += _SIGNATURE_HEIGHT

    def finish(self) -> bytes:
        begin(Stage.CLOSING)
        printed_at = self.heading.printed_at
        printed = SMALL.printable(f"Printed {moment(printed_at)} {printed_at:%Z}".strip())
        for number, page in enumerate(self._pages, 1):
            page.text(self.left, self.bottom + 6, printed, SMALL)
            page.text(self.right, self.bottom + 6, f"Page {number} of {len(self._pages)}", SMALL, anchor=1)
        return render(self._pages, title=self.title)


def _subject(heading: Heading, about: str) -> str:
    aliases, noun = dict(heading.aliases), "Tube set" if heading.in_tubes else "Plate"
    plates = [f"{plate} ({aliases[plate]})" if plate in aliases else plate for plate in heading.plates]
    parts = (
        about,
        _named("Batch", "Batches", [str(batch) for batch in heading.batches]),
        heading.assay,
        _named(noun, f"{noun}s", plates)
        if len(plates) <= _MOST_PLATES_NAMED
        else f"{len(plates):,} {noun.lower()}s, first {plates[0]}, last {plates[-1]}",
    )
    return "  ·  ".join(part for part in parts if part)


def _named(one: str, several: str, names: Sequence[str]) -> str:
    return f"{one if len(names) == 1 else several} {', '.join(names)}" if names else ""
