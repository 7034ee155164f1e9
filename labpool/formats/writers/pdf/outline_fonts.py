"""Shaped text in a PDF, as Type 3 fonts whose glyphs are whole clusters.

ReportLab embeds TrueType outlines only, and the usual Chinese, Japanese and Korean fonts have PostScript
ones. A Type 3 font takes either, and its text can still be searched and copied.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from reportlab.pdfbase.pdfdoc import PDFArray, PDFDictionary, PDFName, PDFStream
from reportlab.pdfgen.canvas import Canvas

from labpool.formats.writers.pdf.shaping import Cluster

_EM = 1000
_FIRST_CODE, _CODES = 34, 100  # clear of the space, and as many as one block of a CMap may list


class OutlineFonts:
    """Those of one document."""

    def __init__(self) -> None:
        self._numbers: dict[Cluster, int] = {}

    def show(self, clusters: Sequence[Cluster], x: float, y: float, size: float, grey: float) -> str:
        """The operators that set a line at a point of its baseline."""
        numbers = [self._numbers.setdefault(cluster, len(self._numbers)) for cluster in clusters]
        runs = (
            f"/Shaped{font} {size} Tf <{bytes(_FIRST_CODE + number % _CODES for number in run).hex()}> Tj"
            for font, run in groupby(numbers, key=lambda number: number // _CODES)
        )
        return f"q {grey} g BT {x:.2f} {y:.2f} Td {' '.join(runs)} ET Q"

    def embed(self, canvas: Canvas) -> None:
        """In the way that ReportLab's own fonts add themselves."""
        document, clusters = canvas._doc, list(self._numbers)  # type: ignore[attr-defined]
        for font, start in enumerate(range(0, len(clusters), _CODES)):
            entry = document.Reference(_font(document, clusters[start : start + _CODES]))
            document.idToObject["BasicFonts"].dict[f"Shaped{font}"] = entry


def _font(document: Any, clusters: Sequence[Cluster]) -> PDFDictionary:
    def stream(content: str) -> Any:
        return document.Reference(PDFStream(content=content))

    # Poppler guesses the size of the text from the width of a glyph named m.
    glyphs = {"m": stream("600 0 0 0 0 0 d1")}
    glyphs |= {f"g{number}": stream(_glyph(cluster)) for number, cluster in enumerate(clusters)}
    return PDFDictionary(
        {
            "Type": PDFName("Font"),
            "Subtype": PDFName("Type3"),
            "FontBBox": PDFArray([0, 0, 0, 0]),  # which tells a viewer to assume nothing
            "FontMatrix": PDFArray([1 / _EM, 0, 0, 1 / _EM, 0, 0]),
            "CharProcs": PDFDictionary(glyphs),
            "Encoding": PDFDictionary({"Differences": PDFArray([_FIRST_CODE - 1, *map(PDFName, glyphs)])}),
            "FirstChar": _FIRST_CODE - 1,
            "LastChar": _FIRST_CODE + len(clusters) - 1,
            "Widths": PDFArray([600, *(round(cluster.advance * _EM) for cluster in clusters)]),
            "Resources": PDFDictionary({}),
            "ToUnicode": stream("\n".join(_meanings(clusters))),
        }
    )


def _glyph(cluster: Cluster) -> str:
    steps, xs, ys = [], [], []
    for contours in cluster.outlines():
        for contour in contours:
            for index, curve in enumerate(contour):
                points = [(round(x * _EM), round(y * _EM)) for x, y in (curve if index else curve[:1])]
                steps.append(" ".join(f"{x} {y}" for x, y in points) + (" c" if index else " m"))
                xs += [x for x, _ in points]
                ys += [y for _, y in points]
        steps += ["f"] if contours else []
    box = f"{min(xs)} {min(ys)} {max(xs)} {max(ys)}" if xs else "0 0 0 0"
    return "\n".join([f"{round(cluster.advance * _EM)} 0 {box} d1", *steps])


def _meanings(clusters: Sequence[Cluster]) -> Iterator[str]:
    yield "/CIDInit /ProcSet findresource begin 12 dict begin begincmap"
    yield "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def"
    yield "/CMapName /Adobe-Identity-UCS def /CMapType 2 def"
    yield f"1 begincodespacerange <00> <ff> endcodespacerange {len(clusters)} beginbfchar"
    for code, cluster in enumerate(clusters, _FIRST_CODE):
        yield f"<{code:02x}> <{cluster.text.encode('utf-16-be').hex()}>"
    yield "endbfchar endcmap CMapName currentdict /CMap defineresource pop end end"
