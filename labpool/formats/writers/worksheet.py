"""The worksheet: each tube's wells in rack order, the controls, then each pool's members for checking."""

from collections.abc import Sequence
from itertools import groupby, zip_longest

from labpool.formats.documents import Heading, PlateMap, Transfer
from labpool.formats.strokes import Stroke
from labpool.formats.tube_sets import TubeNumber, control_label
from labpool.formats.writers.pdf.printout import Printout
from labpool.formats.writers.pdf.table import Cell, Column, Table, fitted_share
from labpool.formats.writers.pdf.text import (
    BADGE,
    BARCODE,
    SECTION,
    SMALL,
    SMALL_STRONG,
    STRONG,
    WELL,
    Font,
    Style,
)
from labpool.formats.writers.stroke_pictures import draw_strokes
from labpool.formats.writers.words import microlitres, rack_title, span
from labpool.labware import RACK_SHAPES, Position, Shape
from labpool.progress import Stage, through
from labpool.wording import counted, listed

_WELLS_A_LINE = 2
_MOST_NAMED = 12
_MEMBER = Style(Font.MONO, 8)
_CONTROLS = ("positive_control", "negative_control")

Tube = list[Transfer]
Pools = dict[tuple[str, str, Position], list[Transfer]]  # by label, plate and well


def worksheet_pdf(
    heading: Heading,
    transfers: Sequence[Transfer],
    plates: Sequence[PlateMap],
    *,
    title: str = "Pooling worksheet",
    strokes: Sequence[Stroke] = (),
    rack: Shape = RACK_SHAPES[96],
) -> bytes:
    """The transfers that are in `strokes` are drawn, and the others listed."""
    drawn = {transfer for stroke in strokes for transfer in stroke.transfers}
    singly = [transfer for transfer in transfers if transfer not in drawn] if drawn else transfers
    tubes = [list(tube) for _, tube in groupby(singly, lambda t: (t.barcode, t.rack, t.position))]
    pools = _pools(transfers)
    out = Printout(heading, title)
    out.new_page()
    _name_the_urgent(out, transfers)
    if strokes:
        draw_strokes(out, strokes, rack, {plate.barcode: plate.shape for plate in plates})
        if tubes:
            out.section("With one channel")
    if tubes:
        _introduce(out, tubes, _pools(singly), singly)
        _list_tubes(out, tubes, several_plates=_has_several_plates(heading, transfers))
    elif not strokes:
        out.paragraph("There are no tubes to pipette.", STRONG)
    _list_controls(out, plates)
    out.signatures("Pipetted by", "Checked by", "Date and time")
    if pools:
        _list_members(out, pools)
    return out.finish()


def _pools(transfers: Sequence[Transfer]) -> Pools:
    pools: Pools = {}
    for transfer in transfers:
        if transfer.pool:
            pools.setdefault((transfer.pool, transfer.plate, transfer.well), []).append(transfer)
    return pools


def _has_several_plates(heading: Heading, transfers: Sequence[Transfer]) -> bool:
    """A row may leave its plate out only where the heading names that plate and no other."""
    return len(heading.plates) != 1 or any(transfer.plate != heading.plates[0] for transfer in transfers)


def _name_the_urgent(out: Printout, transfers: Sequence[Transfer]) -> None:
    if urgent := list(dict.fromkeys(transfer.barcode for transfer in transfers if transfer.urgent)):
        out.paragraph(f"{counted(len(urgent), 'URGENT tube')}: {listed(urgent, _MOST_NAMED)}", SECTION)
        out.top += 4


def _introduce(out: Printout, tubes: Sequence[Tube], pools: Pools, transfers: Sequence[Transfer]) -> None:
    facts = [counted(len(tubes), "tube"), counted(len(transfers), "transfer")]
    if pools:
        facts.append(f"{counted(len(pools), 'pool')} of {span(map(len, pools.values()))}")
    well = "labelled tube" if out.heading.in_tubes else "well"
    facts.append(f"{span(transfer.volume for transfer in transfers)} µL into each {well}")
    out.paragraph("  ·  ".join(facts), STRONG)
    out.paragraph(
        f"Check the barcode, pipette into every {well} on its row with a fresh tip each time, then tick."
    )
    out.top += 4


def _list_tubes(out: Printout, tubes: Sequence[Tube], *, several_plates: bool) -> None:
    across = min(max(map(len, tubes)), _WELLS_A_LINE)
    specimen = fitted_share((tube[0].barcode for tube in tubes), BARCODE, least=120, most=175)
    # Only wells are bold, since a rack position looks just like one.
    columns = [Column("Position", 52), Column("Specimen", specimen, BARCODE)]
    in_tubes = out.heading.in_tubes
    on = "its label" if in_tubes else "on plate" if several_plates else ""
    for heading in ("To tube" if in_tubes else "Goes to", "and to")[:across]:
        columns += [
            Column(heading, 46, WELL),
            Column(on, (440 - specimen) / across - 46),
        ]
    table = Table(out, columns)
    for title, racked in groupby(
        through(Stage.WRITING, tubes), lambda tube: rack_title(tube[0].rack, tube[0].position)
    ):
        table.group(title)
        for tube in racked:
            _tube_rows(table, tube, across, out.heading if several_plates else None)


def _tube_rows(table: Table, tube: Tube, across: int, plates_of: Heading | None) -> None:
    for start in range(0, len(tube), across):
        # The barcode is repeated because a page may end between a tube's rows.
        marks = [("URGENT", BADGE)] if tube[0].urgent else []
        cells: list[Cell] = ["" if start else tube[0].position, [(tube[0].barcode, BARCODE), *marks]]
        for transfer in tube[start : start + across]:
            plate = (plates_of.on_plate(transfer.plate) if plates_of else "", SMALL_STRONG)
            details = (f"{microlitres(transfer.volume)}  {transfer.pool or 'alone'}", SMALL)
            if isinstance(transfer.well, TubeNumber):  # it is its label that is checked
                details = (f"{microlitres(transfer.volume)}  {plate[0]}".strip(), SMALL)
                plate = (transfer.pool or transfer.barcode, STRONG)
            cells += [str(transfer.well), [plate, details]]
        cells += [""] * (2 + 2 * across - len(cells))
        table.row(cells, rule=start + across >= len(tube))


def _list_controls(out: Printout, plates: Sequence[PlateMap]) -> None:
    controls = [
        (plate, well)
        for plate in plates
        for well in plate.wells
        if well.kind in _CONTROLS and not well.voided
    ]
    if not controls:
        return
    out.section("Controls to add")
    columns = [
        Column("Control", 172),
        Column("Tube" if out.heading.in_tubes else "Well", 46, WELL),
        Column("Its label" if out.heading.in_tubes else "Plate", 160, BARCODE),
        Column("", 114),
    ]
    table = Table(out, columns)
    for plate, well in controls:
        in_tube = isinstance(well.position, TubeNumber)
        name = control_label(plate.barcode, well.position) if in_tube else out.heading.on_plate(plate.barcode)
        table.row([well.label, str(well.position), name, microlitres(well.volume)])


def _list_members(out: Printout, pools: Pools) -> None:
    out.section("Each pool's members, for checking")
    names = (member.barcode for members in pools.values() for member in members)
    across = int((out.width - 4) // fitted_share(names, _MEMBER, least=70, most=240))
    table = Table(out, [Column("", 1, _MEMBER)] * across, ticks=False)
    # Shorter labels first, so that PA100 follows PA99.
    ordered = sorted(pools, key=lambda key: (key[0].rstrip("0123456789"), len(key[0]), key))
    for label, plate, well in through(Stage.LISTING, ordered):
        members = pools[label, plate, well]
        total = microlitres(sum(member.volume for member in members))
        where = f"tube {well} of set" if isinstance(well, TubeNumber) else f"{well} of plate"
        on = out.heading.on_plate(plate)
        table.group(f"{label}  ·  {where} {on}  ·  {counted(len(members), 'specimen')}  ·  {total}")
        for line in zip_longest(*[iter(member.barcode for member in members)] * across, fillvalue=""):
            table.row(line, rule=False)
