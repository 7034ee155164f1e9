"""A square scatter plot, in black and white, with the same scale on both axes."""

import math

from labpool.formats.study_documents import Plot, Point
from labpool.formats.writers.pdf.page import Page
from labpool.formats.writers.pdf.text import BLACK, RULE, SMALL, SMALL_STRONG, TINT, WHITE

MARGIN_LEFT, MARGIN_TOP, MARGIN_BOTTOM = 20, 14, 24
_DOT = 4.0
_DASH = 4.0


def draw_plot(page: Page, plot: Plot, left: float, top: float, side: float) -> None:
    """`left` and `top` are those of the whole figure, and `side` is the length of an axis."""
    (low, high), x0, y0 = plot.span, left + MARGIN_LEFT, top + MARGIN_TOP

    def place(x: float, y: float) -> Point:
        return x0 + side * (x - low) / (high - low), y0 + side * (high - y) / (high - low)

    page.text(left, top - 3, plot.y_title, SMALL_STRONG)
    page.text(x0 + side / 2, y0 + side + 13, plot.x_title, SMALL_STRONG, anchor=0.5)
    page.box(x0, y0, side, place(low, plot.level)[1] - y0, fill=TINT)
    for tick in plot.ticks:
        x, y = place(tick, tick)
        page.line(x, y0, x, y0 + side, grey=RULE, weight=0.2)
        page.line(x0, y, x0 + side, y, grey=RULE, weight=0.2)
        page.text(x, y0 + side + 3, str(tick), SMALL, anchor=0.5)
        page.text(x0 - 4, y - SMALL.leading / 2, str(tick), SMALL, anchor=1)
    page.box(x0, y0, side, side, stroke=BLACK, weight=0.6)
    if ends := plot.ends(*plot.expected):
        _dashed(page, place(*ends[0]), place(*ends[1]))
    if plot.fitted and (ends := plot.ends(*plot.fitted)):
        page.line(*place(*ends[0]), *place(*ends[1]), weight=1)
    for point in plot.points:
        _dot(page, place(*point), BLACK)
    for x, pooled in plot.misses:
        _dot(page, place(x, high if pooled is None else pooled), WHITE)


def _dot(page: Page, at: Point, fill: float) -> None:
    page.box(at[0] - _DOT / 2, at[1] - _DOT / 2, _DOT, _DOT, fill=fill, stroke=BLACK, radius=_DOT / 2)


def _dashed(page: Page, start: Point, end: Point) -> None:
    steps = max(round(math.dist(start, end) / _DASH), 1)
    across, down = (end[0] - start[0]) / steps, (end[1] - start[1]) / steps
    for step in range(0, steps, 2):
        x, y = start[0] + step * across, start[1] + step * down
        page.line(x, y, x + across, y + down, weight=0.6)
