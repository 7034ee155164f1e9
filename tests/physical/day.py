"""One seeded day in the lab: whatever can be done next is done in a random order, and checked."""

import random
from collections import Counter
from functools import partial
from unittest import mock

from tests.physical import pipetting
from tests.physical.desk import Desk, Refused
from tests.physical.entering import Entering
from tests.physical.oracle import Oracle
from tests.physical.racks import Racks
from tests.physical.reviewing import Reviewing
from tests.physical.setting_up import assay_for, plan_for
from tests.physical.slips import Temptations

MOST_STEPS = 400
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
        self.closed = set()
        self.put_off = []
        self.changed = {}  # the batches that have results which nobody has looked at
        self.seen, self.holds, self.notes = Counter(), Counter(), 0
        self.oracle = Oracle(self.supervisor, self.tubes, {kit.code: kit for kit in self.plan.kits})
        self.racks, self.pipetting = Racks(self), pipetting.Pipetting(self)
        self.entering, self.reviewing = Entering(self), Reviewing(self)

    def work(self):
        for kit in self.plan.kits:
            body = assay_for(kit, self.plan, self.rng)
            self.supervisor.post("assays/", **body)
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
        """With no slip, only a tube that is empty or inhibited has to be collected again."""
        return self.slips.made or tube.inhibits or tube in self.closed

    def _until_all_is_released(self):
        for _ in range(MOST_ROUNDS):
            for _ in range(MOST_STEPS):
                if not (steps := list(self._next_steps())):
                    break
                self.rng.choice(steps)()
                self.oracle.check()
            unfinished = [batch for batch in self.technician.all_of("batches/") if batch["step"] != "done"]
            if not unfinished:
                return
            self.changed |= dict.fromkeys(batch["id"] for batch in unfinished)
            self._chase_results()
        raise AssertionError(f"The day cannot be finished: {unfinished}")

    def _chase_results(self):
        """A plate that was believed to be entered still waits for calls."""
        for waiting in self.technician.all_of("plates/", awaiting="true"):
            plate = self.plates[waiting["barcode"]]
            assert self.slips.made, f"{plate.barcode} waits for calls after honest entries."
            self.entering.start_again(plate)

    def _next_steps(self):
        plates = list(self.plates.values())
        wants_company = self.deliveries and self.slips.due(*pipetting.ON_SHARED_PLATES)
        is_too_early = self.slips.due(*pipetting.ON_LATE_WORK) and any(plate.jobs for plate in plates)
        if self.deliveries and not is_too_early:
            yield self._receive
        for plate in plates:
            if plate.jobs:
                yield partial(self.pipetting.fill, plate)
            elif plate.is_on_bench and not wants_company:
                yield partial(self.entering.run, plate)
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
        rows = self.racks.stand(delivery.tubes, first)
        for kit in delivery.kits:
            listed = [
                {"assay": kit.code, **(row if kit is first else {"barcode": row["barcode"]})} for row in rows
            ]
            for made in self.technician.send("POST", "specimens/", listed)["results"]:
                self.specimens[self.tubes[made["barcode"]], kit] = made["id"]
            self.orders += [(tube, kit) for tube in delivery.tubes]
        self.seen["tube with two assays"] += len(others)
        for kit in delivery.kits:
            shared = self.pipetting.plate_to_share(kit)
            batch = self.technician.post("batches/", assay=kit.code, method=delivery.method, **shared)
            self.batches[batch["id"]] = kit
            self.pipetting.take_on(batch["plates"], kit, batch["id"])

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
        together = [other for other in self.changed if self.batches[other] is kit and self.rng.random() < 0.5]
        shared = self.pipetting.plate_to_share(kit, for_retests=True)
        laid = self.technician.post("batches/retest/", batches=[batch, *together], **shared)
        self.pipetting.take_on(laid["plates"], kit)
        if laid["plates"] and self.rng.random() < 0.5:
            self.racks.rearrange()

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
        if not self.technician.get(path := f"specimens/{self.specimens[tube, kit]}/")["closed_at"]:
            self.as_anyone(f"{path}reject/", reason="Empty", **told)
            self.closed.add(tube)
            self.seen["empty tube closed"] += 1

    def _read_voids(self, plate):
        for well in self.technician.get(plate.path)["wells"]:
            if well["voided_at"]:
                plate.wells[well["position"]].voided = True

    def void(self, plate, positions):
        self._read_voids(plate)
        if positions := [at for at in positions if not plate.wells[at].voided]:
            self.as_anyone(f"{plate.path}void/", positions=positions, reason="Not what the map says")
            for at in positions:
                plate.wells[at].voided = True
        return positions

    def put_right(self, kit, tubes):
        """Compares the record of these tubes with what happened. Gives whether they differed."""
        differed = False
        for plate in self.plates.values():
            if plate.kit is not kit or not plate.concerns(tubes) or plate.is_on_bench:
                continue
            misfilled = [
                at
                for at, well in plate.wells.items()
                if well.is_misfilled and any(tube in tubes for tube in well.meant)
            ]
            if misfilled and self.void(plate, misfilled):
                differed = True
            if plate.has_false_entry:
                self.entering.start_again(plate)
                differed = True
            if differed:
                self.changed |= dict.fromkeys(plate.batches)
        return differed
