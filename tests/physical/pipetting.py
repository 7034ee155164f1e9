"""The technician fills plates, with the guide or from paper."""

from functools import partial

from tests.physical.plates import Job, Plate
from tests.physical.slips import Slip
from tests.physical.world import Well

ON_GUIDED_PLATES = (
    Slip.WORK_UNSEEN_BY_GUIDE,
    Slip.TUBE_SKIPPED,
    Slip.SCAN_UNDONE,
    Slip.PAPER_BESIDE_GUIDE,
    Slip.EMPTY_CLOSED_LATE,
    Slip.SCANNED_NOT_PIPETTED,
)
ON_LATE_WORK = (Slip.LATE_WORK_FORGOTTEN, Slip.LATE_WORK_UNMARKED)
SWAPS = (Slip.SWAP_IN_FILE, Slip.SWAP_UNSEEN)
ON_PAPER = (
    *ON_LATE_WORK,
    *SWAPS,
    Slip.ONLY_SCAN_UNDONE,
    Slip.MISSED_ON_PAPER,
    Slip.FORGOTTEN_ON_PAPER,
    Slip.EMPTY_ON_PAPER,
    Slip.MOVE_UNRECORDED,
)
ON_SHARED_PLATES = (*ON_LATE_WORK, Slip.WORK_UNSEEN_BY_GUIDE, Slip.FORGOTTEN_ON_PAPER)
FORGETTING = (Slip.WORK_UNSEEN_BY_GUIDE, Slip.LATE_WORK_FORGOTTEN, Slip.FORGOTTEN_ON_PAPER)
MISSING_ONE = (
    Slip.TUBE_SKIPPED,
    Slip.SCAN_UNDONE,
    Slip.ONLY_SCAN_UNDONE,
    Slip.MISSED_ON_PAPER,
    Slip.SCANNED_NOT_PIPETTED,
)
CLOSING_LATE = (Slip.EMPTY_CLOSED_LATE, Slip.EMPTY_ON_PAPER)


class Pipetting:
    def __init__(self, lab):
        self.lab, self.rng, self.slips, self.desk = lab, lab.rng, lab.slips, lab.technician

    def plate_to_share(self, kit, *, for_retests=False):
        """As the body of a request. Nobody can mark retests as done, so labpool asks about those on a paper
        plate that was marked before them; a careful technician takes a new plate."""
        plates = [plate for plate in self.lab.plates.values() if plate.kit is kit and plate.is_on_bench]
        if for_retests and not set(ON_LATE_WORK) & set(self.slips.slips):
            plates = [plate for plate in plates if plate.uses_guide or not plate.marked_done]
        if not plates or not (self.slips.due(*ON_SHARED_PLATES) or self.rng.random() < 0.6):
            return {}
        self.lab.seen["plate shared"] += 1
        return {"plate": self.rng.choice(plates).barcode}

    def take_on(self, barcodes, kit, batch=None):
        """Reads the maps of plates that have just been given wells."""
        for barcode in barcodes:
            plate = self.lab.plates.setdefault(barcode, Plate(barcode, kit))
            new = [well for well in self.desk.get(plate.path)["wells"] if well["position"] not in plate.wells]
            plate.wells |= {well["position"]: Well(well["kind"], well["label"]) for well in new}
            plate.batches = list(
                dict.fromkeys([*plate.batches, *(well["batch"] for well in new if well["batch"])])
            )
            if positions := [well["position"] for well in new if well["batch"]]:
                plate.jobs.append(Job(plate, positions, batch, plate.marked_done))

    def fill(self, plate):
        job = plate.jobs.pop(0)
        if plate.uses_guide is None:
            due = self.slips.due(*ON_GUIDED_PLATES, *ON_PAPER)
            plate.uses_guide = due[0] in ON_GUIDED_PLATES if due else self.rng.random() < 0.4
        rows = {}
        for row in self.desk.all_of(f"{plate.path}transfers/"):
            if row["well"] in job.positions:
                tube = self.lab.tubes[row["barcode"]]
                rows.setdefault(tube, []).append(row)
                plate.wells[row["well"]].meant.append(tube)
        slip = self.slips.choose(self._possible(job, rows))
        if slip == Slip.MOVE_UNRECORDED:
            self.lab.racks.swap_secretly(rows)
        elif slip:
            self.slips.make(slip)
        plate.filled = True
        if slip in FORGETTING:
            if slip == Slip.FORGOTTEN_ON_PAPER:
                self._excuse(slip, job, rows)
            return
        self._transfer_all(job, rows, slip)

    def _possible(self, job, rows):
        plate = job.plate
        guide, full = plate.uses_guide, [tube for tube in rows if tube.draws]
        empty = job.batch and len(full) < len(rows)
        return {
            Slip.WORK_UNSEEN_BY_GUIDE: guide and plate.scanned and full,
            Slip.TUBE_SKIPPED: guide and len(full) > 1,
            Slip.SCAN_UNDONE: guide and full,
            Slip.PAPER_BESIDE_GUIDE: guide and len(full) > 1,
            Slip.EMPTY_CLOSED_LATE: guide and empty and full,
            Slip.SCANNED_NOT_PIPETTED: guide and full,
            Slip.ONLY_SCAN_UNDONE: not guide and full,
            Slip.LATE_WORK_FORGOTTEN: not guide and job.is_late and full,
            Slip.LATE_WORK_UNMARKED: not guide and job.is_late and full,
            Slip.MISSED_ON_PAPER: not guide and full,
            Slip.FORGOTTEN_ON_PAPER: not guide and plate.filled and not job.is_late and full,
            Slip.EMPTY_ON_PAPER: not guide and empty,
            Slip.MOVE_UNRECORDED: not guide and len(full) > 1,
            **dict.fromkeys(SWAPS, not guide and self._pair_to_swap(job, full)),
        }

    def _pair_to_swap(self, job, tubes):
        """The wells of an infected and a healthy tube, each tested alone."""
        wells = [job.plate.wells[position] for position in job.positions]
        own = [well for well in wells if well.kind == "specimen" and set(well.meant) & set(tubes)]
        infected = [well for well in own if well.meant[0].loads.keys() & job.plate.kit.analytes]
        healthy = [well for well in own if well not in infected]
        return infected and healthy and (infected[0], healthy[0])

    def _transfer_all(self, job, rows, slip):
        plate, full = job.plate, [tube for tube in rows if tube.draws]
        # An infected tube is the one to lose.
        victim = self.rng.choice([tube for tube in full if tube.loads] or full or [None])
        pair = self._pair_to_swap(job, full)
        for tube in self.rng.sample(list(rows), len(rows)):
            if not tube.draws:
                self._find_empty(job, tube, slip)
            elif tube is victim and slip in MISSING_ONE:
                self._miss(job, tube, slip)
            elif plate.uses_guide and not (tube is victim and slip == Slip.PAPER_BESIDE_GUIDE):
                self._pipette(tube, plate, [well["position"] for well in self._scan(plate, tube)])
            else:
                self._pipette_from_paper(job, tube, rows[tube])
        if slip in SWAPS:
            self._swap(job, pair, slip)
        self._finish(job, slip)

    def _scan(self, plate, tube):
        plate.scanned = True
        return self.desk.post(f"{plate.path}scans/", barcode=tube.barcode)["tube"]["wells"]

    def _pipette(self, tube, plate, positions):
        tube.draws -= 1
        for position in positions:
            plate.wells[position].holds.append(tube)

    def _pipette_from_paper(self, job, tube, rows):
        picked = tube if job.plate.uses_guide else self.lab.racks.pick(rows[0], job.plate.kit)
        if picked is not tube:
            self._excuse(Slip.MOVE_UNRECORDED, job, [tube], traced_by_guide=False)
        if picked.draws:
            self._pipette(picked, job.plate, [row["well"] for row in rows])

    def _miss(self, job, tube, slip):
        if slip in (Slip.SCAN_UNDONE, Slip.ONLY_SCAN_UNDONE):
            self._scan(job.plate, tube)
            self.lab.as_anyone(f"{job.plate.path}scans/undo/", barcode=tube.barcode)
        elif slip == Slip.SCANNED_NOT_PIPETTED:
            self._scan(job.plate, tube)
            self._excuse(slip, job, [tube], traced_by_guide=False)
        elif slip == Slip.MISSED_ON_PAPER:
            self._excuse(slip, job, [tube])

    def _find_empty(self, job, tube, slip):
        kit = job.plate.kit
        if slip in CLOSING_LATE:
            self.lab.put_off.append(partial(self.lab.close, tube, kit))
            if slip == Slip.EMPTY_ON_PAPER:
                self._excuse(slip, job, [tube])
        else:
            self.lab.close(tube, kit, **({"pooled": False} if job.batch else {}))

    def _swap(self, job, pair, slip):
        one, other = pair
        one.holds, other.holds = other.holds, one.holds
        if slip == Slip.SWAP_IN_FILE:
            one.name, other.name = other.label, one.label
        else:
            self._excuse(slip, job, one.meant + other.meant, traced_by_guide=False)

    def _finish(self, job, slip):
        plate = job.plate
        if plate.uses_guide:
            self.desk.post(f"{plate.path}scans/finish/")
        if not job.batch or slip == Slip.LATE_WORK_UNMARKED:
            return
        eager = slip in (*CLOSING_LATE, Slip.TUBE_SKIPPED) or job.is_late or self.slips.due(*ON_LATE_WORK)
        if eager or (not self.slips.due(Slip.FORGOTTEN_ON_PAPER) and self.rng.random() < 0.5):
            self.desk.post(f"batches/{job.batch}/pooled/")
            plate.marked_done = True

    def _excuse(self, slip, job, tubes, traced_by_guide=True):
        """On paper a missing tube shows once anybody uses the guide on its plate."""
        plate = job.plate
        wells = [plate.wells[position] for position in job.positions]

        def is_known():
            return (traced_by_guide and plate.scanned) or not any(well.is_misfilled for well in wells)

        self.lab.oracle.excuse(slip, tubes, is_known)
