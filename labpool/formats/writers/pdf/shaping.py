"""Text that cannot be set letter by letter: joined, right to left, with marks, or from another font.

The Unicode bidirectional algorithm puts a line's letters in the order in which they are seen. HarfBuzz
then chooses and places the glyphs for each run of one direction and font.
"""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

import uharfbuzz
from bidi import algorithm as bidi

from labpool.formats.writers.pdf.fonts import Font, face_for

Point = tuple[float, float]
Contour = list[tuple[Point, Point, Point]]  # cubic curves: two handles and an end. The first only moves

# Joiners and variation selectors: they have no glyph, and choose the form of the letter before them.
_MODIFIERS = re.compile("[\u200c\u200d\ufe00-\ufe0f\U000e0100-\U000e01ef]")
_CODE = re.compile(r"\[U\+[0-9A-F]+\]")
_DIRECTION_MARKS = re.compile("[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True, slots=True)
class Cluster:
    """What one letter, or one ligature, looks like with its marks. Lengths are in ems."""

    text: str
    advance: float
    face: uharfbuzz.Font
    glyphs: tuple[tuple[int, float, float], ...]  # each one's id and place

    def outlines(self) -> Iterator[list[Contour]]:
        """Glyph by glyph, with y upwards from the baseline."""
        for glyph, x, y in self.glyphs:
            pen = _Pen(1 / self.face.face.upem, x, y)
            self.face.draw_glyph_with_pen(glyph, pen)
            yield pen.contours


def spelled_out(text: str, font: Font) -> str:
    """With `[U+4E2D]` for what no font shows: empty boxes would make two barcodes look alike."""
    if not font.is_for_barcodes:  # names come with wide spaces and direction marks, which mean nothing here
        text = "".join(" " if unicodedata.category(c) == "Zs" and c != "\u00a0" else c for c in text)
        if any(map(_is_right_to_left, text)):
            text = _DIRECTION_MARKS.sub("", text)
    return "".join(_shown(letter, font) for letter in _letters(text))


def _shown(letter: str, font: Font) -> str:
    drawn = letter if font.is_for_barcodes or letter[0].isascii() else _MODIFIERS.sub("", letter)
    visible = drawn.replace("\u00a0", " ").isprintable() and not _MODIFIERS.search(drawn)
    if drawn and visible and face_for(font, drawn):
        return letter
    return "".join(c if c.isascii() and c.isprintable() else f"[U+{ord(c):04X}]" for c in letter)


def _is_right_to_left(character: str) -> bool:
    return unicodedata.bidirectional(character) in ("R", "AL")


def _letters(text: str) -> list[str]:
    """Each character with the marks and modifiers that follow it."""
    letters: list[str] = []
    for character in text:
        if letters and (unicodedata.category(character)[0] == "M" or _MODIFIERS.match(character)):
            letters[-1] += character
        else:
            letters.append(character)
    return letters


@lru_cache(maxsize=2_000)
def shape(line: str, font: Font) -> tuple[Cluster, ...]:
    """From left to right. Facts that are set apart by `·` stay in their order, whatever their scripts."""
    clusters: list[Cluster] = []
    for fact in re.split("( +· +)", line):
        placed = [
            (letter, backwards, face_for(font, _MODIFIERS.sub("", letter)))
            for letter, backwards in _as_seen(_letters(fact))
        ]
        for (backwards, face), run in groupby(placed, key=itemgetter(1, 2)):
            letters = [letter for letter, _, _ in run]
            clusters += _shape_run("".join(letters[::-1] if backwards else letters), face, backwards)
    return tuple(clusters)


def _as_seen(letters: list[str]) -> list[tuple[str, bool]]:
    """The letters from left to right, and whether each is read from the right."""
    if not any(_is_right_to_left(letter[0]) for letter in letters):
        return [(letter, False) for letter in letters]
    bases = "".join(_MODIFIERS.sub(" ", letter[0]) for letter in letters)
    bases = _CODE.sub(lambda code: "U" * len(code[0]), bases)  # which is read as one Latin word
    level = bidi.get_base_level(bases)
    # The library does not pair brackets. They stay paired if they count as letters of the line's direction.
    bases = re.sub(r"[()\[\]{}]", "Aא"[level], bases)
    storage = bidi.get_empty_storage() | {"base_level": level, "base_dir": "LR"[level]}
    # The steps of `get_display`, which does not tell where each letter went.
    bidi.get_embedding_levels(bases, storage)
    for record, letter in zip(storage["chars"], letters, strict=True):
        record["letter"] = letter
    bidi.explicit_embed_and_overrides(storage, False)
    bidi.resolve_weak_types(storage, False)
    bidi.resolve_neutral_types(storage, False)
    bidi.resolve_implicit_levels(storage, False)
    bidi.reorder_resolved_levels(storage, False)
    return [(record["letter"], record["level"] % 2 == 1) for record in storage["chars"]]


def _shape_run(text: str, face: uharfbuzz.Font, backwards: bool) -> Iterator[Cluster]:
    buffer = uharfbuzz.Buffer()
    buffer.add_codepoints([ord(character) for character in text])
    buffer.direction = "rtl" if backwards else "ltr"
    buffer.guess_segment_properties()
    # Latin is set as ReportLab sets it, so that it is as wide as the sum of its letters.
    uharfbuzz.shape(face, buffer, dict.fromkeys(("kern", "liga", "calt"), backwards))
    starts = sorted({info.cluster for info in buffer.glyph_infos})
    ends, em = dict(zip(starts, [*starts[1:], len(text)], strict=True)), face.face.upem
    glyphs = zip(buffer.glyph_infos, buffer.glyph_positions, strict=True)
    for start, members in groupby(glyphs, key=lambda glyph: glyph[0].cluster):
        placed, advance = [], 0.0
        for info, position in members:
            placed.append((info.codepoint, advance + position.x_offset / em, position.y_offset / em))
            advance += position.x_advance / em
        letters = text[start : ends[start]]
        yield Cluster(letters[::-1] if backwards else letters, advance, face, tuple(placed))


class _Pen:
    """Collects what HarfBuzz draws. It calls the methods by fontTools' names."""

    def __init__(self, scale: float, x: float, y: float) -> None:
        self.contours: list[Contour] = []
        self._scale, self._x, self._y = scale, x, y

    def _at(self, point: Point) -> Point:
        return self._x + point[0] * self._scale, self._y + point[1] * self._scale

    def moveTo(self, end: Point) -> None:
        self.contours.append([(self._at(end), self._at(end), self._at(end))])

    def lineTo(self, end: Point) -> None:
        self.contours[-1].append((self.contours[-1][-1][2], self._at(end), self._at(end)))

    def curveTo(self, first: Point, second: Point, end: Point) -> None:
        self.contours[-1].append((self._at(first), self._at(second), self._at(end)))

    def qCurveTo(self, handle: Point, end: Point) -> None:
        x, y = self._at(handle)
        ends = self.contours[-1][-1][2], self._at(end)
        first, second = (((end_x + 2 * x) / 3, (end_y + 2 * y) / 3) for end_x, end_y in ends)
        self.contours[-1].append((first, second, ends[1]))

    def closePath(self) -> None:
        """Filling closes it."""
