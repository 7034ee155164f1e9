"""The plate map: a picture of each plate, a page each, with its barcode to scan."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from reportlab.lib.units import mm

from labpool.formats.documents import Heading, MapWell, PlateMap
from labpool.formats.errors import CannotWrite
from labpool.formats.tube_sets import TubeRow
from labpool.formats.writers.pdf.page import Page
from labpool.formats.writers.pdf.printout import Printout
from labpool.formats.writers.pdf.table import Column, Table, Text
from labpool.formats.writers.pdf.text import (
    BARCODE,
    BLACK,
    RULE,
    SMALL,
    SMALL_STRONG,
    STRONG,
    TINT,
    WELL,
    WHITE,
    Font,
    Style,
)
from labpool.formats.writers.symbols import Symbol, Symbology, encode
from labpool.formats.writers.tube_list import list_tubes
from labpool.formats.writers.words import microlitres, span
from labpool.labware import FillOrder, Position
from labpool.wording import counted

_AXIS = 14  # room for row letters and column numbers
_BELOW_PICTURE = 58  # the key and the signatures
_BAR, _DOT = 0.38 * mm, 0.5 * mm  # modules of Code 128 and of Data Matrix
_WIDEST_BARS = 300
_ROOMY = 45  # a well this wide has space for more than its label
_PLAIN = Style(size=8)
_POOL = Style(Font.BOLD, 9.5)
_SPECIMEN = Style(Font.MONO, 8)
_ON_BLACK = Style(Font.BOLD, 8, WHITE)
_CONTROL_SIGNS = {"positive_control": "+", "negative_control": "−"}
_FILLS = {"pool": TINT, "positive_control": BLACK, "negative_control": BLACK}


@dataclass(frozen=True, slots=True)
class _Box:
    x: float
    top: float
    width: float
    height: float


def plate_map_pdf(heading: Heading, plates: Sequence[PlateMap]) -> bytes:
    title = "List of tubes" if heading.in_tubes else "Plate map"
    out = Printout(heading, title, landscape=not heading.in_tubes)
    if not plates:
        out.new_page()
        out.paragraph("There is no plate to show.", STRONG)
    for plate in plates:
        out.heading = replace(heading, plates=(plate.barcode,))
        _start_page(out, plate.barcode)
        if isinstance(plate.shape, TubeRow):
            list_tubes(out, plate)
            continue
        if plate.sources:
            out.paragraph(plate.sources, SMALL_STRONG)
        listed = _draw_plate(out, plate)
        _draw_key(out, plate, listed=bool(listed))
        out.signatures("Filled by", "Checked by", "Date and time")
        if listed:
            _list_wells(out, listed)
    return out.finish()


def _start_page(out: Printout, barcode: str) -> None:
    symbol = _plate_symbol(barcode)
    bars = len(symbol.rows) == 1
    module = _BAR if bars else _DOT
    width = symbol.width * module
    height = 32 if bars else width
    out.new_page(corner=width + 24)
    out.page.symbol(out.right - width, 28, symbol, module, height)
    if bars and BARCODE.width(barcode) <= width:  # the heading has it in any case
        out.page.text(out.right - width / 2, 29 + height, barcode, BARCODE, anchor=0.5)
    out.top = max(out.top - 4, 28 + height + 16)


def _plate_symbol(barcode: str) -> Symbol:
    """Code 128, which every scanner reads, wherever it can hold the barcode."""
    try:
        bars = encode(barcode, Symbology.CODE128)
    except CannotWrite:
        return encode(barcode, Symbology.DATAMATRIX)
    return bars if bars.width * _BAR <= _WIDEST_BARS else encode(barcode, Symbology.DATAMATRIX)


def _draw_plate(out: Printout, plate: PlateMap) -> list[MapWell]:
    """Gives the wells whose labels did not fit."""
    shape, left, top = plate.shape, out.left + _AXIS, out.top + _AXIS
    plate.check_holds(plate.wells)
    width, height = (out.right - left) / shape.columns, (out.bottom - _BELOW_PICTURE - top) / shape.rows
    for column in range(shape.columns):
        out.page.text(left + (column + 0.5) * width, out.top + 1, str(column + 1), STRONG, anchor=0.5)
    for row in range(shape.rows):
        middle = top + (row + 0.5) * height - STRONG.leading / 2
        out.page.text(out.left + 5, middle, Position(row, 0).letter, STRONG, anchor=0.5)
    wells, listed = {well.position: well for well in plate.wells}, []
    gap = 3 if width > _ROOMY else 1.2
    for position in shape.positions(FillOrder.COLUMN):
        x, y = left + position.column * width, top + position.row * height
        box = _Box(x + gap / 2, y + gap / 2, width - gap, height - gap)
        if position not in wells:
            out.page.box(
                box.x, box.top, box.width, box.height, stroke=RULE, weight=0.4, radius=box.width / 10
            )
        elif not _draw_well(out.page, box, wells[position]):
            listed.append(wells[position])
    out.top = top + shape.rows * height + 6
    return listed


def _draw_well(page: Page, box: _Box, well: MapWell) -> bool:
    """Says whether the well's whole label could be shown."""
    fill = WHITE if well.voided else _FILLS.get(well.kind, WHITE)
    page.box(box.x, box.top, box.width, box.height, fill=fill, stroke=BLACK, radius=box.width / 10)
    if well.voided:
        page.line(box.x + 2, box.top + 2, box.x + box.width - 2, box.top + box.height - 2, grey=RULE)
        page.line(box.x + 2, box.top + box.height - 2, box.x + box.width - 2, box.top + 2, grey=RULE)
    fitting = next((lines for lines in _wordings(well, box) if _fits(lines, box)), None)
    lines = fitting or ([("VOID", SMALL_STRONG)] if well.voided else [("see", _PLAIN), ("list", _PLAIN)])
    top = box.top + (box.height - _height(lines)) / 2
    for text, style in lines:
        page.text(box.x + box.width / 2, top - (style.leading - style.size - 1) / 2, text, style, anchor=0.5)
        top += style.size + 1
    return fitting is not None


def _wordings(well: MapWell, box: _Box) -> list[list[Text]]:
    """Ways to fill a well, the fullest first."""
    roomy = box.width > _ROOMY
    if well.kind in _CONTROL_SIGNS and not well.voided:
        sign = (_CONTROL_SIGNS[well.kind], replace(_ON_BLACK, size=11))
        name = [(line, _ON_BLACK) for line in _ON_BLACK.wrap(well.label, box.width - 3)]
        short = [sign, ("POS" if well.kind == "positive_control" else "NEG", _ON_BLACK)]
        return [[(f"{well.position}  {sign[0]}", sign[1]), *name], short] if roomy else [short]
    above: list[Text] = [(str(well.position), SMALL)] if roomy else []
    below: list[Text] = [("VOID", SMALL_STRONG)] if well.voided else []
    details = [f"pool of {well.members}"] if well.kind == "pool" else []
    details += [microlitres(well.volume)] if well.volume is not None else []
    extra = [(detail, _PLAIN) for detail in details] if roomy and not well.voided else []
    labels = _labels(well, box.width - 2)
    return [
        [*before, *label, *after]
        for before, after in ((above, below + extra), ([], below + extra), (above, below), ([], below))
        for label in labels
    ]


def _labels(well: MapWell, width: float) -> list[list[Text]]:
    if well.kind != "pool":
        return [[(line, _SPECIMEN) for line in _SPECIMEN.wrap(well.label, width)]]
    label = _POOL.printable(_PLAIN.printable(well.label))  # it may be set in either font
    # A narrow well breaks the label after the batch's number.
    parts = [part for part in re.split(r"(?<=\d)(?=P)", label, maxsplit=1) if part]
    return [
        [(label, _POOL)],
        [(label, SMALL_STRONG)],
        *([(part, style) for part in parts] for style in (SMALL_STRONG, _PLAIN)),
    ]


def _height(lines: Sequence[Text]) -> float:
    return sum(style.size + 1 for _, style in lines)


def _fits(lines: Sequence[Text], box: _Box) -> bool:
    return _height(lines) <= box.height - 1 and all(
        style.width(text) <= box.width - 2 for text, style in lines
    )


def _draw_key(out: Printout, plate: PlateMap, *, listed: bool) -> None:
    x = out.left + _AXIS + 1.5
    for fill, words in _key(plate):
        out.page.box(x, out.top, 14, 10, fill=fill, stroke=BLACK, radius=2)
        out.page.text(x + 19, out.top, words, _PLAIN)
        x += _PLAIN.width(words) + 37
    if listed:
        out.page.text(out.right, out.top, "Long labels are listed on the next page.", SMALL_STRONG, anchor=1)
    out.top += 12


def _key(plate: PlateMap) -> list[tuple[float, str]]:
    live = [well for well in plate.wells if not well.voided]
    pools = [well for well in live if well.kind == "pool"]
    specimens = sum(well.kind == "specimen" for well in live)
    controls = len(live) - len(pools) - specimens
    key = []
    if pools:
        volumes = [well.volume for well in pools if well.volume is not None]
        sizes = f"{counted(len(pools), 'pool')} of {span(well.members for well in pools)}"
        key.append((TINT, f"{sizes}, {span(volumes)} µL" if volumes else sizes))
    if specimens:
        key.append((WHITE, counted(specimens, "individual specimen")))
    if controls:
        key.append((BLACK, counted(controls, "control")))
    return key


def _list_wells(out: Printout, wells: Sequence[MapWell]) -> None:
    out.new_page()
    out.paragraph("Wells whose label is too long for the picture", STRONG)
    table = Table(out, [Column("Well", 6, WELL), Column("Label", 64, BARCODE), Column("Holds", 30)])
    for well in wells:
        kind = f"pool of {well.members}" if well.kind == "pool" else well.kind.replace("_", " ")
        facts = ("VOID" if well.voided else "", kind, microlitres(well.volume))
        table.row([str(well.position), well.label, ", ".join(fact for fact in facts if fact)])
