"""In place of a plate's map: the tubes of a set to label and load, in the order of their numbers."""

from labpool.formats.documents import PlateMap
from labpool.formats.tube_sets import control_label
from labpool.formats.writers.pdf.printout import Printout
from labpool.formats.writers.pdf.table import Column, Table
from labpool.formats.writers.pdf.text import BARCODE, WELL
from labpool.formats.writers.words import microlitres

_HOLDS = {"pool": "pool of {}", "specimen": "one specimen"}


def list_tubes(out: Printout, tubes: PlateMap) -> None:
    out.paragraph("Label each tube before it is filled. In a rotor, load it in the position of its number.")
    columns = [
        Column("Tube", 8, WELL),
        Column("Label", 50, BARCODE),
        Column("Holds", 28),
        Column("Volume", 14),
    ]
    table = Table(out, columns)
    for tube in sorted(tubes.wells, key=lambda tube: tube.position):
        if tube.kind in _HOLDS:
            label, holds = tube.label, _HOLDS[tube.kind].format(tube.members)
        else:
            label, holds = control_label(tubes.barcode, tube.position), tube.label
        volume = "VOID" if tube.voided else microlitres(tube.volume)
        table.row([str(tube.position), label, holds, volume], tick=not tube.voided)
    out.signatures("Filled by", "Checked by", "Date and time")
