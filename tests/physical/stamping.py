"""The technician stamps filled plates onto PCR plates: a copy, or up to four into 384 wells."""

from functools import partial

from tests.physical.plates import Plate
from tests.physical.slips import Slip


def _interleaved(position, quadrant):
    down, across = divmod(quadrant - 1, 2)
    row, column = ord(position[0]) - ord("A"), int(position[1:]) - 1
    return f"{chr(ord('A') + 2 * row + down)}{2 * column + across + 1}"


class Stamping:
    """A PCR plate shares its sources' wells, so what goes into a source afterwards is not added to them."""

    def __init__(self, lab):
        self.lab, self.rng, self.slips = lab, lab.rng, lab.slips

    def stamp_ready(self, plate):
        ready = [
            other for other in self.lab.plates.values() if other.kit is plate.kit and self.lab.is_ready(other)
        ]
        sources = ready[:4] if self.lab.plan.vessel == "384" else [plate]
        pcr = self.stamp(sources)
        for source in sources:
            while source.after_stamp:
                source.after_stamp.pop()()
        if self.slips.choose({Slip.SOURCE_RUINED: True}):
            self._ruin(self.rng.choice(sources))
        return pcr

    def stamp(self, sources):
        if self.lab.plan.vessel == "384":
            quadrants = dict(zip(sources, self.rng.sample([1, 2, 3, 4], 4), strict=False))
            listed = [{"plate": source.barcode, "quadrant": number} for source, number in quadrants.items()]
            wells = {
                _interleaved(at, number): well
                for source, number in quadrants.items()
                for at, well in source.wells.items()
            }
            made = self.lab.technician.post("plates/", size=384, sources=listed)
        else:
            wells = dict(sources[0].wells)
            made = self.lab.technician.post("plates/", size=96, sources=[{"plate": sources[0].barcode}])
        self.lab.seen[f"stamp of {len(sources)}"] += 1
        self.lab.seen["PCR repeated"] += any(source.stamped_into for source in sources)
        batches = list(dict.fromkeys(batch for source in sources for batch in source.batches))
        pcr = Plate(made["barcode"], sources[0].kit, wells, batches=batches, sources=sources)
        self.lab.plates[pcr.barcode] = pcr
        for source in sources:
            source.stamped_into = pcr
        return pcr

    def _ruin(self, source):
        """Its controls are added later, so they do not show it."""
        self.slips.make(Slip.SOURCE_RUINED)
        wells = [well for well in source.wells.values() if not well.is_control]
        for well in wells:
            well.ruined = True
        tubes = [tube for well in wells for tube in well.meant]
        self.lab.oracle.excuse(Slip.SOURCE_RUINED, tubes, lambda: source.is_void)
        self.lab.put_off.append(partial(self.lab.void_plate, source))
