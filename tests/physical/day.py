"""One seeded day in the lab: whatever can be done next is done in a random order, and checked."""

import random
from collections import Counter
from contextlib import suppress
from functools import partial
from unittest import mock

from tests.physical import pipetting
from tests.physical.desk import Desk, Refused
from tests.physical.entering import Entering
from tests.physical.oracle import Oracle
from tests.physical.racks import Racks
from tests.physical.reviewing import Reviewing
from tests.physical.setting_up import OWN_DESIGN, assay_for, plan_for
from tests.physical.slips import Slip, Temptations
from tests.physical.stamping import Stamping

MOST_STEPS = 250
MOST_ROUNDS = 12


def work_a_day(driver, seed):
    lab = Lab(driver, seed)
    designs = random.Random(seed)
    with mock.patch("secrets.randbits", designs.getrandbits):  # a batch draws the seed of its pools
        try:
            lab.work()
        except Exception as failure:
            failure.add_note("\n".join([f"On day {seed}, with {lab.plan.slips}:", *lab.story]))
            raise
    return lab


class Lab:
    def __init__(self, driver, seed):
        self.rng, self.story = random.Random(seed), []
        self.plan = plan_for(seed)
        self.technician = Desk(driver.token(driver.technician), "technician", self.story)
        self.supervisor = Desk(driver.token(driver.supervisor), "supervisor", self.story)
        self.slips = Temptations(self.plan.slips, self.rng, self.story)
        self.deliveries = list(self.plan.deliveries)
        self.tubes, self.plates, self.specimens = {}, {}, {}
        self.batches = {}  # the kit of each
        self.orders = []  # (tube, kit)
        self.pooled_on = {}  # the plates of each batch's pooling
        self.closed, self.repeated = set(), set()
        self.put_off = []
        self.changed = {}  # the batches that have results which nobody has looked at
        self.seen, self.holds, self.notes = Counter(), Counter(), 0
        self.oracle = Oracle(self.supervisor, self.tubes, {kit.code: kit for kit in self.plan.kits})
        self.racks, self.pipetting = Racks(self), pipetting.Pipetting(self)
        self.entering, self.reviewing = Entering(self), Reviewing(self)
        self.stamping = Stamping(self)

    def work(self):
        for kit in self.plan.kits:
            body = assay_for(kit, self.plan, self.rng)
            assay = self.supervisor.post("assays/", **body)
            if any(delivery.method == "own" for delivery in self.deliveries):
                self.supervisor.post(f"assays/{assay['id']}/designs/", name="Ours", file=OWN_DESIGN)
            if body["internal_control"]:
                self.entering.told_of_control.add(kit)
        self._until_all_is_released()
        self.story.append("The technician owns up to every slip.")
        self.slips.stop()
        self.racks.put_back()
        if any([self.put_right(kit, self.tubes.values()) for kit in self.plan.kits]):  # noqa: C419
            self._until_all_is_released()
        self.oracle.excuses.clear()
        self.oracle.follow_feed()
        self.oracle.check()
        self.oracle.check_finished(self.orders, self._may_be_lost)

    def _may_be_lost(self, tube):
        """It is empty or inhibited, or a well of its own came to nothing."""
        wells = (well for plate in self.plates.values() for well in plate.wells.values())
        return (
            tube.inhibits or tube in self.closed or any(w.voided and w.label == tube.barcode for w in wells)
        )

    def _until_all_is_released(self):
        for _ in range(MOST_ROUNDS):
            for _ in range(MOST_STEPS):
                if not (steps := list(self._next_steps())):
                    break
                self.rng.choice(steps)()
                self.oracle.check()
            else:
                raise AssertionError("The day goes round in circles.")
            unfinished = [batch for batch in self.technician.all_of("batches/") if batch["step"] != "done"]
            if not unfinished:
                return
            self.changed |= dict.fromkeys(batch["id"] for batch in unfinished)
            self._chase_results()
        raise AssertionError(f"The day cannot be finished: {unfinished}")

    def _chase_results(self):
        """A plate that was believed to be entered still waits for calls."""
        waiting = [
            self.plates[item["barcode"]] for item in self.technician.all_of("plates/", awaiting="true")
        ]
        for plate in dict.fromkeys(plate.stamped_into or plate for plate in waiting):
            assert self.slips.made, f"{plate.barcode} waits for calls after honest entries."
            self.entering.start_again(plate)

    def is_ready(self, plate):
        """For the instrument. A batch on several plates is pipetted whole first."""
        pending = {job.batch for other in self.plates.values() for job in other.jobs}
        return (
            plate.is_on_bench and not plate.jobs and not plate.is_void and pending.isdisjoint(plate.batches)
        )

    def _next_steps(self):
        plates = list(self.plates.values())
        has_jobs = any(plate.jobs for plate in plates)
        wants_company = self.deliveries and self.slips.due(*pipetting.ON_SHARED_PLATES)
        if self.plan.vessel == "384":
            wants_company = self.deliveries or has_jobs
        if self.deliveries and not (has_jobs and self.slips.due(*pipetting.ON_LATE_WORK)):
            yield self._receive
        for plate in plates:
            if plate.jobs:
                yield partial(self.pipetting.fill, plate)
            elif self.is_ready(plate) and not wants_company:
                yield partial(self._run, plate)
            elif plate.to_enter:
                yield from [partial(self._enter, plate)] * 2
        if self.put_off:
            yield lambda: self.put_off.pop(0)()
        is_entering = any(plate.to_enter for plate in plates)
        if self.changed and (not is_entering or self.rng.random() < 0.4):
            yield self._look_at_a_batch

    def _receive(self):
        delivery = self.deliveries.pop(0)
        self.tubes |= {tube.barcode: tube for tube in delivery.tubes}
        self.story.append(f"TUBES {[(t, t.loads, t.inhibits, t.draws) for t in delivery.tubes]}")
        first, *others = delivery.kits
        placed = self.racks.stand(delivery.tubes, first, delivery.method)
        for kit in delivery.kits:
            rows = placed if kit is first else [{"barcode": row["barcode"]} for row in placed]
            registered = self.technician.send(
                "POST", "specimens/", [{"assay": kit.code, **row} for row in rows]
            )
            for made in registered["results"]:
                self.specimens[self.tubes[made["barcode"]], kit] = made["id"]
            self.orders += [(tube, kit) for tube in delivery.tubes]
        self.seen["tube with two assays"] += len(others)
        self.seen[delivery.method] += 1
        for kit in delivery.kits:
            how = {"design": "Ours"} if delivery.method == "own" else {"method": delivery.method}
            self.batches[self.pipetting.lay_out("batches/", kit, assay=kit.code, **how)["id"]] = kit

    def _run(self, plate):
        self._read_voids(plate)
        if plate.is_void:
            return
        pools = [well for well in plate.wells.values() if well.kind == "pool"]
        if pools and self.slips.choose({Slip.POOL_SPLASHED: True}):
            self.slips.make(Slip.POOL_SPLASHED)
            self.rng.choice(
                [well for well in pools if not any(t.loads for t in well.holds)] or pools
            ).splashed = True
        self.entering.run(self.stamping.stamp_ready(plate) if self.plan.is_stamped else plate)

    def _enter(self, plate):
        plate.to_enter.pop(0)()
        self.changed |= dict.fromkeys(plate.batches)

    def _look_at_a_batch(self):
        batch = self.rng.choice(list(self.changed))
        del self.changed[batch]
        counts = self.technician.get(f"batches/{batch}/")["counts"]
        if any(counts[name] for name in ("releasable", "held", "unscanned", "provisional")):
            self.reviewing.review(batch)
        if counts["to_lay_out"]:
            self._lay_out_retests(batch)

    def _lay_out_retests(self, batch):
        kit = self.batches[batch]
        if batch not in self.repeated and self.rng.random() < self.plan.repeats:
            self._repeat_a_pool(batch)
        together = [other for other in self.changed if self.batches[other] is kit and self.rng.random() < 0.5]
        laid = self.pipetting.lay_out("batches/retest/", kit, batches=[batch, *together])
        if laid["plates"] and self.rng.random() < 0.5:
            self.racks.rearrange()

    def _repeat_a_pool(self, batch):
        self.repeated.add(batch)
        if pools := self.technician.all_of(f"batches/{batch}/pools/"):
            with suppress(Refused):  # it still awaits its call, or one of its tubes is closed
                labels = [self.rng.choice(pools)["label"]]
                self.pipetting.lay_out(f"batches/{batch}/repeat/", self.batches[batch], pools=labels)
                self.seen["pool repeated"] += 1

    def release_from(self, plate):
        for batch in plate.batches:
            self.reviewing.review(batch, at_once=True)

    def as_anyone(self, path, /, **body):
        """The technician does it, or fetches the supervisor."""
        try:
            return self.technician.post(path, **body)
        except Refused as refused:
            if refused.status != 403:
                raise
        return self.supervisor.post(path, **body)

    def is_open(self, tube, kit):
        specimen = self.technician.get(f"specimens/{self.specimens[tube, kit]}/")
        return specimen["status"] in ("waiting", "batched") and not specimen["closed_at"]

    def close(self, tube, kit, **told):
        """Gives whether it was still open."""
        if self.technician.get(path := f"specimens/{self.specimens[tube, kit]}/")["closed_at"]:
            return False
        self.as_anyone(f"{path}reject/", reason="Empty", **told)
        self.closed.add(tube)
        self.seen["empty tube closed"] += 1
        for plate in self.plates.values():
            for well in plate.wells.values():
                if told and plate.kit is kit and tube in well.meant and tube not in well.holds:
                    well.meant.remove(tube)
            if not plate.sources:
                self._read_voids(plate)
        self.changed |= dict.fromkeys(self.batches)
        return True

    def _read_voids(self, plate):
        """labpool voids some wells by itself, such as those that wait for a closed tube."""
        for well in self.technician.get(plate.path)["wells"]:
            if well["voided_at"]:
                plate.wells[well["position"]].voided = True

    def void(self, wells):
        """Where they were filled. Gives whether any was still in use."""
        voided = False
        for plate in self.plates.values():
            if plate.sources or set(wells).isdisjoint(plate.wells.values()):
                continue
            self._read_voids(plate)
            if due := {at: well for at, well in plate.wells.items() if well in wells and not well.voided}:
                self.as_anyone(f"{plate.path}void/", positions=list(due), reason="Not what the map says")
                self._note_voided(plate, due.values())
                voided = True
        return voided

    def void_plate(self, plate):
        self._read_voids(plate)
        if not plate.is_void:
            self.as_anyone(f"{plate.path}void/", reason="Spoilt")
            self._note_voided(plate, [well for well in plate.wells.values() if not well.is_control])
            self.seen["source voided"] += 1

    def _note_voided(self, plate, wells):
        for well in wells:
            well.voided = True
        self.changed |= dict.fromkeys(plate.batches)

    def put_right(self, kit, tubes):
        """Compares the record of these tubes with what happened. Gives whether they differed."""
        plates = [
            plate
            for plate in self.plates.values()
            if plate.kit is kit and plate.reactions and plate.concerns(tubes)
        ]
        wells = [well for plate in plates for well in plate.wells.values() if set(well.meant) & set(tubes)]
        differed = self.void([well for well in wells if well.is_misfilled or well.ruined])
        for plate in plates:
            if plate.has_false_entry:
                self.entering.start_again(plate)
                self.changed |= dict.fromkeys(plate.batches)
                differed = True
        return differed
