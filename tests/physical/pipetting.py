"""The technician fills plates, with the guide or from paper."""

from contextlib import suppress
from functools import partial

from tests.physical.desk import Refused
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
    Slip.FILLED_AFTER_STAMP,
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
    Slip.FILLED_AFTER_STAMP,
)
CLOSING_LATE = (Slip.EMPTY_CLOSED_LATE, Slip.EMPTY_ON_PAPER)


class Pipetting:
    def __init__(self, lab):
        self.lab, self.rng, self.slips, self.desk = lab, lab.rng, lab.slips, lab.technician
        self.must_mark = set()  # batches laid out on a plate that had been marked as done

    def lay_out(self, path, kit, **body):
        """Makes a batch or lays out retests, perhaps in the free wells of a plate that is in use."""
        stamped = [plate for plate in self.lab.plates.values() if plate.kit is kit and plate.stamped_into]
        if self.slips.choose({Slip.WELLS_AFTER_STAMP: stamped}):
            self.slips.make(Slip.WELLS_AFTER_STAMP)
            with suppress(Refused):
                laid = self.desk.post(path, plate=stamped[-1].barcode, **body)
                assert stamped[-1].barcode not in laid["plates"], (
                    "These wells will never reach the PCR plate."
                )
        is_batch = path == "batches/"
        laid = self.desk.post(path, **self._plate_to_share(kit, is_batch), **body)
        self._take_on(laid["plates"], kit, laid["id"] if is_batch else None)
        return laid

    def _plate_to_share(self, kit, is_batch):
        """Nobody can mark retests as done, so labpool asks about those on a paper plate that was marked
        before them. A careful technician takes a new plate."""
        plates = [plate for plate in self.lab.plates.values() if plate.kit is kit and plate.is_on_bench]
        plates = [plate for plate in plates if not plate.is_void]
        if not is_batch and not set(ON_LATE_WORK) & set(self.slips.slips):
            plates = [plate for plate in plates if plate.uses_guide or not plate.marked_done]
        chance = 0 if self.lab.plan.vessel == "384" or self.slips.due(Slip.OTHER_PLATES_FILE) else 0.6
        if not plates or not (self.slips.due(*ON_SHARED_PLATES) or self.rng.random() < chance):
            return {}
        self.lab.seen["plate shared"] += 1
        return {"plate": self.rng.choice(plates).barcode}

    def _take_on(self, barcodes, kit, batch):
        """Reads the maps of plates that have just been given wells."""
        for barcode in barcodes:
            plate = self.lab.plates.setdefault(barcode, Plate(barcode, kit))
            shown = self.desk.get(plate.path)
            plate.is_tubes = shown.get("kind") == "tubes"
            new = [well for well in shown["wells"] if well["position"] not in plate.wells]
            for well in new:
                plate.wells[well["position"]] = Well(well["kind"], well.get("tube_label", well["label"]))
                self.lab.seen["sub-pool"] += well["kind"] == "pool" and "PS" in well["label"]
                if well["batch"] and well["batch"] not in plate.batches:
                    plate.batches.append(well["batch"])
            if positions := [well["position"] for well in new if well["batch"]]:
                plate.jobs.append(Job(plate, positions, batch, plate.marked_done))
                self.lab.pooled_on.setdefault(batch, []).append(plate)

    def _worksheet(self, job):
        """By tube. An empty one is noticed when it is fetched for a retest, and the list printed again."""
        rows = {}
        for row in self.desk.all_of(f"{job.plate.path}transfers/"):
            if row["well"] in job.positions:
                rows.setdefault(self.lab.tubes[row["barcode"]], []).append(row)
        empty = [tube for tube in rows if not tube.draws and not job.batch]
        if [tube for tube in empty if self.lab.close(tube, job.plate.kit)]:
            return self._worksheet(job)
        return rows

    def fill(self, plate):
        job = plate.jobs.pop(0)
        if plate.uses_guide is None:
            due = self.slips.due(*ON_GUIDED_PLATES, *ON_PAPER)
            plate.uses_guide = due[0] in ON_GUIDED_PLATES if due else self.rng.random() < 0.4
        rows = self._worksheet(job)
        for tube, own in rows.items():
            for row in own:
                plate.wells[row["well"]].meant.append(tube)
        # A scan for earlier work lights up all of a tube's wells, these too.
        rows = {tube: own for tube, own in rows.items() if not all(row["made_at"] for row in own)}
        if not rows:
            return
        slip = self.slips.choose(self._possible(job, rows))
        if slip == Slip.MOVE_UNRECORDED:
            self.lab.racks.swap_secretly(rows)
        elif slip:
            self.slips.make(slip)
        plate.filled = True
        if slip == Slip.FORGOTTEN_ON_PAPER:
            self._excuse(slip, job, rows)
        elif slip == Slip.FILLED_AFTER_STAMP and not plate.uses_guide:
            plate.after_stamp.append(partial(self.desk.post, f"batches/{job.batch}/pooled/"))
        elif slip not in FORGETTING:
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
            Slip.FILLED_AFTER_STAMP: self.lab.plan.is_stamped
            and (len(full) > 1 if guide else job.is_late and job.batch and full),
            Slip.ONLY_SCAN_UNDONE: not guide and full,
            Slip.LATE_WORK_FORGOTTEN: not guide and job.is_late and full,
            Slip.LATE_WORK_UNMARKED: not guide and job.is_late and full,
            Slip.MISSED_ON_PAPER: not guide and full,
            Slip.FORGOTTEN_ON_PAPER: not guide and plate.filled and not job.is_late and full,
            Slip.EMPTY_ON_PAPER: not guide and empty,
            Slip.MOVE_UNRECORDED: not guide and len(full) > 1,
            **dict.fromkeys(SWAPS, not guide and not plate.is_tubes and self._pair_to_swap(job, full)),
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

    def _try_to_scan(self, plate, tube):
        with suppress(Refused):
            self._scan(plate, tube)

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
        elif slip == Slip.FILLED_AFTER_STAMP:
            job.plate.after_stamp.append(partial(self._try_to_scan, job.plate, tube))
        elif slip == Slip.MISSED_ON_PAPER:
            self._excuse(slip, job, [tube])

    def _find_empty(self, job, tube, slip):
        kit = job.plate.kit
        if slip in CLOSING_LATE:
            self.lab.put_off.append(partial(self.lab.close, tube, kit))
            if slip == Slip.EMPTY_ON_PAPER:
                self._excuse(slip, job, [tube])
        else:
            self.lab.close(tube, kit, pooled=False)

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
        plates = self.lab.pooled_on[job.batch]
        if not job.batch or slip == Slip.LATE_WORK_UNMARKED:
            return
        self.must_mark |= {job.batch} if job.is_late else set()
        if any(other.batch == job.batch for each in plates for other in each.jobs):
            return
        eager = (
            slip in (*CLOSING_LATE, Slip.TUBE_SKIPPED)
            or job.batch in self.must_mark
            or self.slips.due(*ON_LATE_WORK)
        )
        if eager or (not self.slips.due(Slip.FORGOTTEN_ON_PAPER) and self.rng.random() < 0.5):
            self.desk.post(f"batches/{job.batch}/pooled/")
            for each in plates:
                each.marked_done = True

    def _excuse(self, slip, job, tubes, traced_by_guide=True):
        """On paper a missing tube shows once anybody uses the guide on its plate."""
        plate = job.plate
        wells = [plate.wells[position] for position in job.positions]

        def is_known():
            return (traced_by_guide and plate.scanned) or not any(well.is_misfilled for well in wells)

        self.lab.oracle.excuse(slip, tubes, is_known)
