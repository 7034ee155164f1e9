"""The practice lab: made-up specimens, taken through the real services."""

import math
import random
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from django.contrib.auth.hashers import make_password
from django.db import transaction

from labpool import clock
from labpool.accounts.models import Role, User
from labpool.accounts.services import add_user
from labpool.formats.records import SpecimenRow
from labpool.lab import practice_quality
from labpool.lab.models import Assay, Batch, Member, Plate, Well
from labpool.lab.presets import PRESETS
from labpool.lab.services.batching import batches, retests
from labpool.lab.services.common.plates import plates_of
from labpool.lab.services.deciding import release
from labpool.lab.services.entry.results_import import import_results
from labpool.lab.services.files import uploads
from labpool.lab.services.intake import registration
from labpool.lab.services.setup import assays, laboratory
from labpool.labware import FillOrder

PASSWORD = "practice-lab"
DAYS_OF_HISTORY = 30
COHORTS = {"North school": 0.7, "Harbour works": 1.0, "Care homes": 1.6}  # relative risk


@transaction.atomic
def fill() -> None:
    lab = _PracticeLab()
    lab.work_through_history()
    lab.leave_a_batch_at_each_step()


class _PracticeLab:
    def __init__(self) -> None:
        self.random = random.Random(2020)
        self.now = clock.now()
        self.registered = 0
        self.racks = 0
        self.cts: dict[tuple[str, str], float] = {}  # of the infected, by barcode and analyte
        with clock.set_to(self.now - timedelta(days=DAYS_OF_HISTORY + 1)):
            users = {
                role: add_user(user=None, username=role, role=role, password=None) for role in Role.values
            }
            # Hashing is slow on purpose, so it is done once for all four.
            User.objects.filter(username__in=users).update(password=make_password(PASSWORD))
            self.technician, self.supervisor = users[Role.TECHNICIAN], users[Role.SUPERVISOR]
            laboratory.describe_lab(user=self.supervisor, name="Practice laboratory", paper="a4")
            ct_values = [round(self.random.triangular(14, 39, 27), 1) for _ in range(300)]
            self.screen = self._assay(
                "COVID", "sars-cov-2", robot="ot2", instrument="quantstudio", ct_values=ct_values
            )
            self.panel = self._assay("RESP", "respiratory", robot="tecan", instrument="cfx", prevalence=0.03)
            practice_quality.validate(self.screen, self.technician, self.supervisor)

    def _assay(self, code: str, preset_key: str, **values: object) -> Assay:
        preset = PRESETS[preset_key]
        return assays.create_assay(
            user=self.supervisor,
            code=code,
            name=preset.name,
            max_pool_size=32,
            analytes=[analyte.as_json() for analyte in preset.analytes],
            internal_control=preset.internal_control,
            internal_control_kind=preset.internal_control_kind,
            control_ranges={target: [23, 29] for analyte in preset.analytes for target in analyte.targets},
            **values,
        )

    def work_through_history(self) -> None:
        for days_ago in range(DAYS_OF_HISTORY, 0, -1):
            start = self.now - timedelta(days=days_ago, hours=8)
            wave = 0.008 + 0.016 * math.exp(-(((days_ago - 11) / 5) ** 2))
            self._whole_day(start, self.screen, self.random.choice([96, 144, 192]), wave)
            if days_ago % 5 == 0:
                self._whole_day(start, self.panel, 96, 0.01)

    def _whole_day(self, start: datetime, assay: Assay, count: int, prevalence: float) -> None:
        with clock.set_to(start):
            self._register(assay, count, prevalence, urgent=3)
        with clock.set_to(start + timedelta(minutes=40)):
            batch = batches.make_batch(user=self.technician, assay=assay)
        with clock.set_to(start + timedelta(hours=3)):
            self._run_pools(batch)
        with clock.set_to(start + timedelta(hours=self.random.uniform(5, 7.5))):
            self._run_retests(batch)
            release.release_batch(user=self.supervisor, batch=batch)

    def leave_a_batch_at_each_step(self) -> None:
        with self._batch(self.screen, 96, hours_ago=7) as batch:
            self._run_pools(batch)
            self._run_retests(batch)
        with self._batch(self.panel, 96, hours_ago=6) as batch:
            self._run_pools(batch)
            retests.lay_out_retests(user=self.technician, batches=[batch])
        with self._batch(self.screen, 192, hours_ago=4) as batch:
            self._run_pools(batch)
        with self._batch(self.screen, 96, hours_ago=2) as batch:
            batches.mark_pooled(user=self.technician, batch=batch)
        with self._batch(self.screen, 96, hours_ago=0.5):
            pass
        self._register(self.screen, 130, 0.01, urgent=2)
        self._register(self.panel, 41, 0.01)

    @contextmanager
    def _batch(self, assay: Assay, count: int, *, hours_ago: float) -> Iterator[Batch]:
        """With a few positives for certain, so that there is something to retest."""
        with clock.set_to(self.now - timedelta(hours=hours_ago)):
            analytes = assay.rules.analyte_names
            for number, barcode in enumerate(self.random.sample(self._register(assay, count, 0), 3)):
                self.cts[barcode, analytes[number % len(analytes)]] = self.random.uniform(19, 30)
            yield batches.make_batch(user=self.technician, assay=assay, method="double")

    def _register(self, assay: Assay, count: int, prevalence: float, *, urgent: int = 0) -> list[str]:
        slots = assay.rack_shape.positions(FillOrder.COLUMN)
        rows = []
        for number in range(count):
            self.racks += number % len(slots) == 0
            self.registered += 1
            cohort = list(COHORTS)[number * len(COHORTS) // count]
            row = SpecimenRow(
                barcode=f"TB{400_000 + self.registered}",
                rack=f"R{self.racks:03d}",
                position=str(slots[number % len(slots)]),
                cohort=cohort,
                urgent=number < urgent,
            )
            rows.append(row)
            for analyte in assay.rules.analyte_names:
                if self.random.random() < (0.08 if row.urgent else prevalence * COHORTS[cohort]):
                    self.cts[row.barcode, analyte] = self.random.triangular(15, 34, 26)
        registration.register(user=self.technician, assay=assay, rows=rows)
        return [row.barcode for row in rows]

    def _run_pools(self, batch: Batch) -> None:
        for plate in plates_of(batch):
            self._run(plate)

    def _run_retests(self, batch: Batch) -> None:
        for plate in retests.lay_out_retests(user=self.technician, batches=[batch]):
            self._run(plate)

    def _run(self, plate: Plate) -> None:
        lots = practice_quality.lots_in_use(self.now - clock.now())
        lines = ["Well,Sample,Target,Cq"]
        pooled = defaultdict(list)
        members = Member.objects.filter(pool__wells__plate=plate)
        for well_id, barcode in members.values_list("pool__wells", "specimen__barcode"):
            pooled[well_id].append(barcode)
        for well in plate.wells.order_by("id"):
            held = pooled[well.pk] or [well.label]
            lines += [
                f"{well.position},{well.label},{target},{'Undetermined' if ct is None else round(ct, 2)}"
                for target, ct in self._readings(plate, well, held, practice_quality.delay_with(lots))
            ]
        upload = uploads.store(
            user=self.technician, name=f"{plate}.csv", data="\n".join([*lines, ""]).encode()
        )
        import_results(
            user=self.technician,
            plate=plate,
            upload=upload,
            instrument=practice_quality.INSTRUMENT,
            lots=lots,
        )

    def _readings(
        self, plate: Plate, well: Well, held: list[str], delay: float
    ) -> Iterator[tuple[str, float | None]]:
        for analyte in plate.rules.analytes:
            load = sum(2 ** -self.cts.get((barcode, analyte.name), math.inf) for barcode in held) / len(held)
            if well.kind == Well.Kind.POSITIVE_CONTROL:
                load = 2**-practice_quality.CONTROL_CT
            for target in analyte.targets:
                yield target, delay + self.random.uniform(-0.4, 0.4) - math.log2(load) if load else None
        spread = 0.4 if well.is_control else 2.5
        ct = 26.5 + delay + self.random.uniform(-spread, spread)
        is_inhibited = well.pool_id and well.pk % 67 == 0 and self.now - clock.now() > timedelta(days=1)
        yield (
            plate.rules.internal_control,
            None if is_inhibited or well.kind == Well.Kind.NEGATIVE_CONTROL else ct,
        )
