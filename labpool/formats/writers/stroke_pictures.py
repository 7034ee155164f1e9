"""A worksheet's strokes: for each, the rack and the plate with the tips' places filled in."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import attrgetter

from labpool.formats.strokes import Stroke, shape_holding
from labpool.formats.writers.pdf.page import Page
from labpool.formats.writers.pdf.printout import Printout
from labpool.formats.writers.pdf.text import BLACK, SMALL, SMALL_STRONG, STRONG
from labpool.formats.writers.words import microlitres, rack_title
from labpool.labware import Position, Shape
from labpool.wording import counted, listed

_ACROSS = 4
_GRID_WIDTH, _GRID_HEIGHT, _GAP = 52.0, 35.0, 13.0
_TICK = 9.0
_FAINT = 0.72


def draw_strokes(out: Printout, strokes: Sequence[Stroke], rack: Shape, plates: Mapping[str, Shape]) -> None:
    tips = sum(len(stroke.slots) for stroke in strokes)
    out.paragraph(
        f"{counted(len(strokes), 'stroke')} of an 8-channel pipette  ·  {counted(tips, 'transfer')}", STRONG
    )
    out.paragraph(
        "Stand the rack and the plate with A1 at the top left. Take from the black slots on the left and "
        "give to the black wells on the right, without turning the pipette. Use fresh tips for every stroke, "
        "and only on the channels shown: another tube may stand in a gap."
    )
    for (_, plate, volume), group in groupby(strokes, attrgetter("rack", "plate", "volume")):
        own = list(group)
        source = rack_title(own[0].rack, own[0].transfers[0].position)
        title = f"{source} into plate {out.heading.on_plate(plate)}, {microlitres(volume)} a tip"
        shape = shape_holding(rack, [slot for stroke in own for slot in stroke.slots])
        out.section(title)
        tubes = {
            slot: t.barcode for stroke in own for slot, t in zip(stroke.slots, stroke.transfers, strict=True)
        }
        ends = listed(f"{tubes[slot]} stands in {slot}" for slot in sorted({min(tubes), max(tubes)}))
        out.paragraph(f"First check that {ends}.")
        for start in range(0, len(own), _ACROSS):
            _draw_row(out, own[start : start + _ACROSS], title, shape, plates[plate])


def _draw_row(out: Printout, row: Sequence[Stroke], title: str, rack: Shape, plate: Shape) -> None:
    width = out.width / _ACROSS
    warnings = [SMALL_STRONG.wrap(stroke.warning, width - 8) if stroke.warning else [] for stroke in row]
    height = STRONG.leading + _GRID_HEIGHT + SMALL.leading * (1 + max(map(len, warnings))) + 12
    if height > out.room:
        out.new_page()
        out.section(f"{title}, continued")
    out.page.line(out.left, out.top, out.right, out.top, grey=_FAINT)
    for place, (stroke, warning) in enumerate(zip(row, warnings, strict=True)):
        x = out.left + place * width
        bottom = _draw_stroke(out.page, x, out.top + 3, stroke, rack, plate)
        out.page.lines(x, bottom, warning, SMALL_STRONG)
    out.top += height


def _draw_stroke(page: Page, x: float, top: float, stroke: Stroke, rack: Shape, plate: Shape) -> float:
    page.box(x, top + (STRONG.leading - _TICK) / 2, _TICK, _TICK, stroke=BLACK)
    page.text(x + _TICK + 4, top, str(stroke.number), STRONG)
    page.text(x + 2 * _GRID_WIDTH + _GAP, top + 1, counted(len(stroke.slots), "tip"), SMALL, anchor=1)
    top += STRONG.leading + 2
    _draw_grid(page, x, top, rack, stroke.slots)
    _draw_grid(page, x + _GRID_WIDTH + _GAP, top, plate, stroke.wells)
    middle, tip = top + _GRID_HEIGHT / 2, x + _GRID_WIDTH + _GAP - 2.5
    for back, rise in ((_GAP - 5, 0), (3, 2.5), (3, -2.5)):
        page.line(tip - back, middle + rise, tip, middle, weight=0.9)
    top += _GRID_HEIGHT + 2
    page.text(x + _GRID_WIDTH / 2, top, stroke.taken_from, SMALL, anchor=0.5)
    page.text(x + 1.5 * _GRID_WIDTH + _GAP, top, stroke.given_to, SMALL_STRONG, anchor=0.5)
    return top + SMALL.leading


def _draw_grid(page: Page, x: float, top: float, shape: Shape, filled: Sequence[Position]) -> None:
    step = min(_GRID_WIDTH / shape.columns, _GRID_HEIGHT / shape.rows)
    width, height = step * shape.columns, step * shape.rows
    x += (_GRID_WIDTH - width) / 2
    for column in range(1, shape.columns):
        page.line(x + column * step, top, x + column * step, top + height, grey=_FAINT, weight=0.3)
    for row in range(1, shape.rows):
        page.line(x, top + row * step, x + width, top + row * step, grey=_FAINT, weight=0.3)
    page.box(x, top, width, height, stroke=BLACK, weight=0.5)
    for at in filled:
        page.box(x + at.column * step + 0.3, top + at.row * step + 0.3, step - 0.6, step - 0.6, fill=BLACK)
