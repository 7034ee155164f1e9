"""Seeded random days of mishaps, done to the services and to a lab on paper, and compared after each step.

For a long run: LABPOOL_TEST_DAYS=500 pytest tests/lab/test_random_days.py
"""

import copy
import os
import random
from collections import defaultdict
from unittest import mock

import pytest

from labpool.lab.models import Batch, Plate, SpecimenOutcome, Well
from labpool.lab.services.batching import batches, plates, retests, transfers
from labpool.lab.services.deciding import release
from labpool.lab.services.entry import voiding
from labpool.lab.services.intake import specimens
from labpool.lab.services.planning import designs
from labpool.pooling.design import Method
from labpool.refusals import Conflict, Forbidden
from tests.lab.paper_lab import PaperLab, PaperWell, Reading

DAYS = int(os.environ.get("LABPOOL_TEST_DAYS", "6"))
STEPS = 30
CALLS = ["positive", "negative", "inconclusive", "invalid"]
CONTROLS = {"G12": "positive", "H12": "negative"}
OWN_DESIGN = b"1,1,1,1,1,1,1,0,0,0,0,0\n0,0,0,0,0,1,1,1,1,1,1,1\n1,0,1,0,0,0,1,0,1,0,1,0\n"


class Day:
    SETTINGS = (("max_pool_size", 4), ("methods", list(Method)))

    def __init__(self, lab, seed):
        self.lab, self.random, self.designs = lab, random.Random(seed), random.Random(seed)
        clearing, names = ["reconcile", "paper"][seed % 4 == 3], [["One"], ["One", "Two"]][seed % 3 == 1]
        self.assay = lab.assay(
            **dict(self.SETTINGS), clearing=clearing, analytes=[{"name": n} for n in names]
        )
        self.paper = PaperLab(names, clearing == "reconcile", CONTROLS)
        self.infected, self.batches, self.made = set(), [], 0
        self.known_wells, self.cursor, self.outside = set(), 0, {}

    def chance(self, share):
        return self.random.random() < share

    def note_new_wells(self, batch, stage):
        """From the list of transfers, as a technician would pipette them."""
        holds = defaultdict(set)
        for step in transfers.steps_into(batch.wells.exclude(pk__in=self.known_wells), self.assay):
            holds[step.well.pk].add(step.specimen.barcode)
        first = {well.label: well.holds for well in self.paper.wells if well.is_pool}
        new = []
        for well in batch.wells.exclude(pk__in=self.known_wells).select_related("plate").order_by("id"):
            self.known_wells.add(well.pk)
            held = first.get(well.label, frozenset(holds[well.pk]))
            assert holds[well.pk] == held - self.paper.missed
            plate, is_first = well.plate.barcode, stage == "first"
            assert not self.paper.runs.setdefault(plate, []), "a well was added to a plate that has been run"
            new.append(
                PaperWell(plate, well.position, batch.pk, well.label, held, bool(well.pool_id), is_first)
            )
        self.paper.wells += new
        return new

    def plate_to_share(self):
        roomy = plates.plates_with_room(self.assay, self.assay.rules)
        return roomy[0][0].barcode if roomy and self.chance(0.7) else ""

    def live_wells(self):
        return [well for well in self.paper.wells if not well.void]

    def attempt(self, change, action, *, needs_supervisor):
        """A technician tries first, and is turned away exactly when a released result would change."""
        after = copy.deepcopy(self.paper)
        change(after)
        withdrawn = after.no_longer_true()
        if withdrawn and needs_supervisor:
            with pytest.raises(Forbidden):
                action(self.lab.technician)
            self.check()
        action(self.lab.supervisor if withdrawn and needs_supervisor else self.lab.technician)
        after.told = {key: told for key, told in after.told.items() if key not in withdrawn}
        self.paper = after

    def specimens_to_register(self):
        return self.random.randint(4, 10)

    def plan(self):
        return {"method": self.random.choice([*Method, Method.DOUBLE, Method.DOUBLE]), "prevalence": 0.05}

    def make_batch(self):
        if len(self.batches) == 3:
            return
        self.made += 1
        self.lab.register(self.assay, self.specimens_to_register(), prefix=f"S{self.made}-")
        if self.chance(0.3):
            self.lab.register(self.assay, 1, prefix=f"U{self.made}-", urgent=True)
        batch = batches.make_batch(
            user=self.lab.technician,
            assay=self.assay,
            **self.plan(),
            plate=self.plate_to_share(),
        )
        self.batches.append(batch)
        for tube in batch.specimens.order_by("id").values_list("barcode", flat=True):
            self.paper.batch_of[tube] = batch.pk
            self.infected |= {(tube, name) for name in self.paper.analytes if self.chance(0.12)}
        self.note_new_wells(batch, "first")

    def cancel(self):
        batch, paper = self.random.choice(self.batches), self.paper
        own = [well for well in paper.wells if well.batch == batch.pk]
        called = any(at == well.position for well in own for run in paper.runs[well.plate] for at, _ in run)
        if called or release.feed().filter(specimen__batch=batch).exists():
            with pytest.raises(Conflict):
                batches.cancel_batch(user=self.lab.technician, batch=batch, reason="Wrong rack")
            return
        batches.cancel_batch(user=self.lab.technician, batch=batch, reason="Wrong rack")
        self.batches.remove(batch)
        paper.wells = [well for well in paper.wells if well.batch != batch.pk]
        paper.batch_of = {tube: pk for tube, pk in paper.batch_of.items() if pk != batch.pk}
        self.make_batch()

    def true_call(self, well, analyte):
        lit = any((tube, analyte) in self.infected for tube in well.holds - self.paper.missed)
        return "positive" if lit else "negative"

    def enter(self, plate, calls, *, new_run=False, run=None):
        runs = self.paper.runs[plate]
        new_run = new_run or not runs
        earlier = {} if new_run else runs[(run or 0) - 1]
        corrects = any(earlier.get(key, call) != call for key, call in calls.items())
        options = {"new_run": new_run, "run": run}
        stored = Plate.objects.get(barcode=plate)
        if corrects:
            with pytest.raises(Conflict, match="Give a reason"):
                self.lab.enter(stored, calls, user=self.lab.supervisor, **options)

        def change(paper):
            paper.runs[plate] += [{}] * new_run
            paper.runs[plate][(run or 0) - 1].update(calls)

        def action(user):
            self.lab.enter(stored, calls, user=user, reason="Misread" * corrects, **options)

        self.attempt(change, action, needs_supervisor=corrects)

    def read_plate(self, plate=None, *, errors=0.15):
        waiting = [well for well in self.paper.wells if self.paper.awaits(well)]
        wells = waiting if waiting and self.chance(0.8) else self.live_wells()
        if not wells:
            return
        plate = plate or self.random.choice(wells).plate
        runs, calls = self.paper.runs[plate], {}
        new_run = not (errors and runs) or False in self.paper.control_results(runs[-1]) or self.chance(0.3)
        for name in self.paper.analytes:
            for at, wanted in CONTROLS.items():
                calls[at, name] = self.random.choice(CALLS) if self.chance(errors / 3) else wanted
            for well in self.live_wells():
                if well.plate == plate:
                    wrong = self.chance(errors)
                    calls[well.position, name] = (
                        self.random.choice(CALLS) if wrong else self.true_call(well, name)
                    )
        share = 0.7 if errors and self.chance(0.3) else 1
        calls = {
            k: call for k, call in calls.items() if (new_run or k not in runs[-1]) and self.chance(share)
        }
        if calls:
            self.enter(plate, calls, new_run=new_run)

    def correct(self):
        live = {(well.plate, well.position) for well in self.live_wells()}
        entered = [
            (plate, number, key)
            for plate in sorted({plate for plate, _ in live})
            for number, run in enumerate(self.paper.runs[plate], 1)
            for key in run
            if key[0] in CONTROLS or (plate, key[0]) in live
        ]
        if entered:
            plate, number, key = self.random.choice(entered)
            self.enter(plate, {key: self.random.choice(CALLS)}, run=number)

    def void(self):
        if not self.live_wells():
            return
        chosen = self.random.choice(self.live_wells())
        positions = None if self.chance(0.2) else [chosen.position]
        plate = Plate.objects.get(barcode=chosen.plate)

        def change(paper):
            for well in paper.wells:
                well.void |= well.plate == chosen.plate and well.position in (positions or [well.position])

        def action(user):
            voiding.void(user=user, plate=plate, positions=positions, reason="Dropped")

        self.attempt(change, action, needs_supervisor=True)

    def close(self):
        tube, pooled = self.random.choice(sorted(self.paper.batch_of)), self.chance(0.7)
        if tube in self.paper.closed:
            return

        def change(paper):
            paper.closed.add(tube)
            paper.missed |= set() if pooled else {tube}
            for well in paper.wells_with(tube):
                unfilled = paper.awaits(well) and not paper.is_partly_read(well)
                well.void |= unfilled and not (well.is_pool and well.is_first)

        def action(user):
            specimens.reject_specimen(
                user=user, specimen=self.lab.specimen(tube), reason="Spilt", pooled=pooled
            )

        self.attempt(change, action, needs_supervisor=True)

    def lay_out(self, chosen=None):
        chosen = chosen or self.random.sample(self.batches, self.random.randint(1, len(self.batches)))
        paper = self.paper
        due = {tube for (tube, _), (outcome, _) in paper.outcomes().items() if outcome == "retest"}
        due = {tube for tube in due if paper.batch_of[tube] in {batch.pk for batch in chosen}}
        alone = self.assay.retesting == "split" and self.chance(0.15)
        for well in paper.wells:
            if alone and well.is_sub_pool and paper.awaits(well):
                own = {other.label for other in paper.wells if paper.awaits(other)}
                well.void |= bool(well.holds & due - own - paper.missed)
        waiting = [well for well in paper.wells if paper.awaits(well)]
        due -= {tube for well in waiting if well.is_sub_pool or not well.is_pool for tube in well.holds}
        self.lab.lay_out(*chosen, plate=self.plate_to_share(), alone=alone)
        for batch in chosen:
            wells = self.note_new_wells(batch, "retest")
            laid = sorted(tube for well in wells for tube in well.holds)
            assert laid == sorted(tube for tube in due if paper.batch_of[tube] == batch.pk)
            assert all(
                2 <= len(well.holds) <= batch.pool_size and not alone for well in wells if well.is_pool
            )

    def repeat_pool(self):
        paper = self.paper
        pools = [well for well in paper.wells if well.is_pool]
        invalid = [well for well in pools if "invalid" in paper.calls_in(well, "One")]
        if not pools:
            return
        well = self.random.choice(invalid * 5 + pools)
        batch = Batch.objects.get(pk=well.batch)
        options = {"user": self.lab.technician, "batch": batch, "labels": [well.label]}
        waiting = any(paper.awaits(other) for other in pools if other.label == well.label)
        if waiting or well.holds & (paper.closed - paper.missed):
            with pytest.raises(Conflict):
                retests.repeat_pools(**options)
            return
        retests.repeat_pools(**options, plate=self.plate_to_share())
        self.note_new_wells(batch, "retest")
        for key in paper.no_longer_true():
            del paper.told[key]

    def release(self, batch=None, note=None):
        batch, paper = batch or self.random.choice(self.batches), self.paper
        note = note or "Reviewed" * self.chance(0.3)
        own = {well.label for well in paper.wells if well.batch == batch.pk}
        for name in paper.analytes if note else ():
            paper.signed |= {(pool, name) for pool in Reading(paper, name).discordant() & own}
        due = paper.releasable(batch.pk)
        assert self.lab.release(batch, note=note).released == len(due)
        paper.told |= due

    def check(self):
        rows = list(SpecimenOutcome.objects.values_list("specimen__barcode", "analyte", "value", "standing"))
        stored = {(tube, analyte): value for tube, analyte, value, _ in rows}
        for (tube, analyte), value in stored.items():
            self.check_support(tube, analyte, value)
        assert stored == {key: outcome for key, (outcome, _) in self.paper.outcomes().items()}

        for item in release.feed(self.cursor):
            self.cursor, key = item.pk, (item.specimen.barcode, item.analyte)
            assert (item.kind == "withdrawn") == bool(self.outside.get(key))
            assert (item.kind == "released") == (key not in self.outside)
            self.outside[key] = None if item.kind == "withdrawn" else (item.outcome, bool(item.pool_size))
        assert {key: told for key, told in self.outside.items() if told} == self.paper.told
        assert {row[:2] for row in rows if row[3] in ("released", "corrected")} == set(self.paper.told)
        assert all(stored[key] == outcome for key, (outcome, _) in self.paper.told.items())

        waiting = set(Well.objects.filter(awaits_call=True).values_list("plate__barcode", "position"))
        assert waiting == {
            (well.plate, well.position) for well in self.paper.wells if self.paper.awaits(well)
        }

    def check_support(self, tube, analyte, value):
        """Straight from the wells, without the table of rules."""
        paper = self.paper
        wells = [well for well in paper.wells_with(tube) if not (well.is_pool and tube in paper.missed)]
        alone = {call for well in wells if not well.is_pool for call in paper.calls_in(well, analyte)}
        if value == "positive":
            assert "positive" in alone, f"{tube} is positive with no positive well of its own"
        if value in ("negative", "provisional"):
            assert any("negative" in paper.calls_in(well, analyte) for well in wells), (
                f"nothing clears {tube}"
            )
            assert not alone & {"positive", "inconclusive"}

    def finish(self):
        """Only by what each batch's page says to do next."""
        for _ in range(30):
            batch = Batch.objects.exclude(step__in=["done", "cancelled"]).first()
            if batch is None:
                break
            if batch.step == "retest":
                self.lay_out([batch])
            elif batch.step == "release":
                self.release(batch, note="Reviewed")
            else:
                self.read_plate(batch.wells.filter(awaits_call=True).earliest("id").plate.barcode, errors=0)
            self.check()
        assert set(self.paper.told) == set(self.paper.outcomes())
        assert not self.assay.specimens.filter(status="batched").exists()
        assert not Batch.objects.exclude(step__in=["done", "cancelled"]).exists()


class DayWithSubPools(Day):
    """Larger pools, since small ones gain nothing from sub-pools, and arrays and an own design too."""

    SETTINGS = (("max_pool_size", 8), ("methods", [*Method, "array"]), ("retesting", "split"))

    def __init__(self, lab, seed):
        super().__init__(lab, seed)
        designs.add_design(user=lab.supervisor, assay=self.assay, name="Ours", data=OWN_DESIGN)

    def specimens_to_register(self):
        return self.random.randint(7, 12)

    def plan(self):
        method = self.random.choice([*Method, "single", "single", "single", "array", "array", "own", "own"])
        return {"method": method, "design": "Ours" * (method == "own"), "prevalence": 0.01}


WEIGHTS = {
    Day.read_plate: 8,
    Day.lay_out: 4,
    Day.release: 4,
    Day.correct: 3,
    Day.void: 2,
    Day.close: 2,
    Day.repeat_pool: 2,
    Day.make_batch: 1,
    Day.cancel: 0.5,
}


@pytest.mark.parametrize("seed", range(DAYS))
def test_whatever_happens_each_result_has_its_evidence_and_every_batch_can_be_finished(lab, seed):
    live_through(Day(lab, seed))


@pytest.mark.parametrize("seed", range(DAYS // 2))
def test_the_same_holds_with_sub_pools_arrays_and_an_own_design(lab, seed):
    live_through(DayWithSubPools(lab, seed))


def live_through(day):
    opening = [Day.make_batch] * day.random.randint(1, 2)
    steps = opening + day.random.choices(list(WEIGHTS), list(WEIGHTS.values()), k=STEPS)
    with mock.patch("secrets.randbits", day.designs.getrandbits):  # a batch draws the seed of its pools
        for step in steps:
            step(day)
            day.check()
        day.finish()
