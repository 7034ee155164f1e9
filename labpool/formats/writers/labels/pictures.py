"""A line of text as dots, for a printer that lacks its letters."""

import math
from collections.abc import Iterator
from itertools import pairwise

from PIL import Image, ImageChops, ImageDraw

from labpool.formats.writers.pdf.fonts import Font
from labpool.formats.writers.pdf.shaping import Contour, Point, shape

_FINER = 4  # it is drawn this much larger, since a polygon's edge counts as inside
_BASELINE, _HEIGHT = 0.9, 1.15  # ems


def text_picture(text: str, size: int) -> Image.Image:
    """Ink is 1, and the width is a whole number of bytes. `size` is the em in dots."""
    clusters = shape(text, Font.SANS)
    row_bytes = math.ceil(sum(cluster.advance for cluster in clusters) * size / 8) + 1
    extent, scale = (8 * row_bytes * _FINER, round(_HEIGHT * size) * _FINER), size * _FINER
    line, left = Image.new("1", extent), 0.0
    for cluster in clusters:
        for contours in cluster.outlines():
            glyph = Image.new("1", extent)
            for contour in contours:
                inside = Image.new("1", extent)
                corners = [((left + x) * scale, (_BASELINE - y) * scale) for x, y in _flattened(contour)]
                if corners:
                    ImageDraw.Draw(inside).polygon(corners, fill=1)
                glyph = ImageChops.logical_xor(glyph, inside)  # a contour within another is a hole
            line = ImageChops.logical_or(line, glyph)
        left += cluster.advance
    return line.convert("L").reduce(_FINER).convert("1", dither=Image.Dither.NONE)


def _flattened(contour: Contour) -> Iterator[Point]:
    for (_, _, start), curve in pairwise(contour):
        for t in (0.25, 0.5, 0.75, 1):
            weights = (1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3
            weighted = list(zip(weights, (start, *curve), strict=True))
            yield sum(w * x for w, (x, _) in weighted), sum(w * y for w, (_, y) in weighted)
