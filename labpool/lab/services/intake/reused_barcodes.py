"""Which tube a scan has seen, where a finished one and a new one with its barcode stand in two racks."""

from collections import Counter
from collections.abc import Iterable, Sequence

from labpool.formats.records import Slot, SpecimenRow
from labpool.lab.models import Placement, Specimen
from labpool.lab.models.tube import name_key


class Company:
    """It goes by where the scan's other tubes come from, and failing that by the rack."""

    def __init__(self, rows: Iterable[tuple[SpecimenRow, Sequence[Specimen]]]) -> None:
        self._came_from = Counter(
            (name_key(row.rack), name_key(known[-1].rack))
            for row, known in rows
            if len({item.tube_id for item in known}) == 1
        )

    def finished_tube(self, row: SpecimenRow, namesakes: Sequence[Specimen]) -> tuple[Specimen | None, str]:
        """Its specimen, if it is that one; and a warning, unless it is plainly the new one."""
        in_use = [item for item in namesakes if item.status in Specimen.UNFINISHED]
        tubes = {item.tube_id for item in in_use}
        old = next(
            (item for item in reversed(namesakes) if item.tube_id not in tubes and item.position), None
        )
        if not (old and in_use and row.position and all(item.position for item in in_use)):
            return None, ""
        new = in_use[-1]
        here, of_old, of_new = (name_key(item.rack) for item in (row, old, new))
        lead = self._came_from[here, of_old] - self._came_from[here, of_new]
        if (
            of_new in (here, of_old)
            or lead < 0
            or not Placement.objects.current().filter(tube=old.tube_id or 0)
        ):
            return None, ""
        said = f"{row.barcode}, at {Slot(row.rack, row.position)}, is taken for the"
        if lead or here == of_old:
            return old, (
                f"{said} finished tube from {old.place}. The new one stays at {new.place}: correct its "
                "position if this is it."
            )
        return (
            None,
            f"{said} new tube from {new.place}, not the finished one from {old.place}. Check which it is.",
        )
