"""Tables that wrap their cells and repeat their heads on each page, in time linear in the rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from labpool.formats.writers.pdf.printout import Printout
from labpool.formats.writers.pdf.text import BLACK, BODY, RULE, SMALL, SMALL_STRONG, STRONG, TINT, Style

Text = tuple[str, Style]
Cell = str | Sequence[Text]  # plain text in the column's style, or styled texts one under another

_GAP = 8
_PADDING = 3
_FIRST_LINE = 14.0  # first lines are centred on this height, whatever their size
_TICK, _TICK_COLUMN = 9, 20
_TALLEST_UNBROKEN = 250


@dataclass(frozen=True, slots=True)
class Column:
    title: str
    share: float  # of the table's width, relative to the other columns
    style: Style = BODY


def fitted_share(texts: Iterable[str], style: Style, *, least: float, most: float) -> float:
    """A share in points that holds the longest text on one line, within bounds."""
    longest = max(texts, key=len, default="")
    return min(max(style.width(style.printable(longest)) + _GAP + 4, least), most)


class Table:
    def __init__(self, printout: Printout, columns: Sequence[Column], *, ticks: bool = True) -> None:
        self._out = printout
        self._columns = columns
        self._ticks = ticks
        x = printout.left + (_TICK_COLUMN if ticks else 4)
        scale = (printout.right - x) / sum(column.share for column in columns)
        self._spans = []
        for column in columns:
            self._spans.append((x, column.share * scale - _GAP))
            x += column.share * scale
        self._group = ""
        printout.need(70)
        self._head()

    def group(self, title: str) -> None:
        """A shaded band over the rows that follow, repeated where they run on to the next page."""
        self._group = ""
        if self._out.room < 60:
            self._turn_page()
        self._band(title)
        self._group = title

    def row(self, cells: Sequence[Cell], *, tick: bool = True, rule: bool = True, below: str = "") -> None:
        """`below` is a remark across the table, from its second column."""
        out = self._out
        stacks = [
            _wrapped([(cell, column.style)] if isinstance(cell, str) else cell, width)
            for cell, column, (_, width) in zip(cells, self._columns, self._spans, strict=True)
        ]
        indent = self._spans[1][0] if below else out.left
        remark = SMALL.wrap(below, out.right - indent)
        height = max(map(_height, stacks)) + _PADDING + len(remark) * SMALL.leading
        if min(height, _TALLEST_UNBROKEN) > out.room:
            self._turn_page()
        if tick and self._ticks:
            out.page.box(
                out.left + 3, out.top + (_FIRST_LINE + _PADDING - _TICK) / 2, _TICK, _TICK, stroke=BLACK
            )
        while any(stacks := self._fill(stacks)):
            self._turn_page()
        for line in remark:
            if SMALL.leading > out.room:
                self._turn_page()
            out.top = out.page.lines(indent, out.top - _PADDING, [line], SMALL) + _PADDING
        if rule:
            out.page.line(out.left, out.top, out.right, out.top, grey=RULE, weight=0.4)

    def _fill(self, stacks: Sequence[Sequence[Text]]) -> list[list[Text]]:
        """Draw what the page has room for, and give back the rest."""
        out, lowest, rest = self._out, self._out.top + _FIRST_LINE, []
        for stack, (x, _) in zip(stacks, self._spans, strict=True):
            top, drawn = out.top + _lead_in(stack) + _PADDING / 2, 0
            for text, style in stack:
                if top + style.leading > out.bottom:
                    break
                out.page.text(x, top, text, style)
                top, drawn = top + style.leading, drawn + 1
            lowest = max(lowest, top + _lead_in(stack) - _PADDING / 2)
            rest.append(list(stack[drawn:]))
        out.top = lowest + _PADDING
        return rest

    def _turn_page(self) -> None:
        self._out.new_page()
        self._head()
        if self._group:
            self._band(f"{self._group} (continued)")

    def _head(self) -> None:
        out = self._out
        if any(column.title for column in self._columns):
            out.top = 3 + max(
                out.page.lines(x, out.top, SMALL_STRONG.wrap(column.title, width), SMALL_STRONG)
                for column, (x, width) in zip(self._columns, self._spans, strict=True)
            )
            out.page.line(out.left, out.top - 0.4, out.right, out.top - 0.4, weight=0.8)

    def _band(self, title: str) -> None:
        out = self._out
        lines = STRONG.wrap(title, out.width - 8)
        height = len(lines) * STRONG.leading + 5
        out.page.box(out.left, out.top, out.width, height, fill=TINT)
        out.page.lines(out.left + 4, out.top + 2.5, lines, STRONG)
        out.top += height


def _wrapped(texts: Sequence[Text], width: float) -> list[Text]:
    return [(line, style) for text, style in texts for line in style.wrap(text, width)]


def _lead_in(stack: Sequence[Text]) -> float:
    return max(_FIRST_LINE - stack[0][1].leading, 0) / 2 if stack else 0


def _height(stack: Sequence[Text]) -> float:
    return max(sum(style.leading for _, style in stack) + 2 * _lead_in(stack), _FIRST_LINE)
