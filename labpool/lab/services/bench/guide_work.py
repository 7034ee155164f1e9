"""What the guide has to get onto a plate, and how much of it is recorded.

A plate's *work* is everything on it, together with the same batches' pooling or retests on other plates.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

from django.db.models import Exists, OuterRef, Q, QuerySet

from labpool.accounts.models import User
from labpool.lab.models import Plate, Run, Specimen, TransferRecord, Well
from labpool.lab.services.batching.transfers import Step
from labpool.lab.services.bench.guide_steps import OpenStep, open_steps, wells_due
from labpool.lab.services.common import stamps
from labpool.lab.services.common.plates import why_seems_run
from labpool.lab.services.common.prepared import Ids, Tuples, prepared

RECENT_TUBES = 5
MOST_POOLS = 6  # that one tube goes into


@dataclass(frozen=True, slots=True)
class TubeTransfers:
    specimen: Specimen
    wells: list[Well]


@dataclass(frozen=True, slots=True)
class Recorded:
    barcode: str
    by: str  # who made the latest of the tube's records
    at: datetime
    positions: list[str]


def by_tube(steps: Iterable[Step]) -> list[TubeTransfers]:
    tubes: dict[int, TubeTransfers] = {}
    for step in steps:
        if step.specimen.id not in tubes:
            tubes[step.specimen.id] = TubeTransfers(step.specimen, [])
        tubes[step.specimen.id].wells.append(step.well)
    return list(tubes.values())


@prepared
def _a_run(plate_id: int) -> Tuples:
    return Run.objects.filter(plate=plate_id).exclude(status=Run.Status.DISCARDED).values_list("id")[:1]


def why_shut(plate: Plate) -> str:
    """Why nothing more can go onto the plate; empty while it is open."""
    if plate.voided_at:
        return f"{plate} is voided: {plate.void_reason}"
    if plate.is_pcr:
        return f"{plate} is a PCR plate. It is filled from other plates, not from tubes."
    if _a_run(plate.pk):
        return f"{plate} has been run, so nothing more can go onto it."
    return stamps.why_stamped(plate) or why_seems_run(plate)


def _unread_plates() -> QuerySet[Plate]:
    is_run = Exists(Run.objects.filter(plate=OuterRef("pk"), discarded_at=None))
    return Plate.objects.filter(~is_run, ~Exists(stamps.that_shut().filter(origin=OuterRef("pk"))))


def plates_to_fill() -> QuerySet[Plate]:
    """Oldest first. A batch that is marked as pooled needs no guide, except for its retests."""
    wells = Well.objects.filter(Q(stage=Well.Stage.RETEST) | Q(batch__pooled_at=None), awaits_call=True)
    plates = _unread_plates().filter(pk__in=wells.values("plate"), voided_at=None)
    return plates.select_related("assay").order_by("id")


def standing_records() -> QuerySet[TransferRecord]:
    return TransferRecord.objects.filter(undone_at=None)


def _batches_pooling(steps: Iterable[OpenStep]) -> set[int]:
    return {step.pooled_for for step in steps if step.pooled_for}


@prepared
def _loads(plate_id: int) -> Tuples:
    filled = Well.objects.filter(plate=plate_id, batch__isnull=False, voided_at=None)
    return filled.values_list("batch", "stage", "batch__pooled_at").distinct()


@prepared
def _made(pooling: Ids, retesting: Ids) -> Tuples:
    return standing_records().filter(well__in=wells_due(pooling, retesting)).values_list("well", "specimen")


@prepared
def _controls(plate_id: int) -> QuerySet[Well]:
    return Well.objects.filter(plate=plate_id, kind__in=Well.CONTROLS).order_by("id")


@prepared
def _last_by(plate_id: int, user_id: int) -> Tuples:
    records = standing_records().filter(well__plate=plate_id, made_by=user_id)
    return records.order_by("-id").values_list("specimen")[:1]


@prepared
def _newest(plate_id: int) -> Tuples:
    newest = standing_records().filter(well__plate=plate_id).order_by("-id")[: RECENT_TUBES * MOST_POOLS]
    rows = TransferRecord.objects.filter(pk__in=newest.values("id")).order_by("-id")
    return rows.values_list("specimen", "specimen__barcode", "made_by__username", "made_at", "well__position")


class Work:
    """Loaded in a fixed number of queries. Steps are in rack order."""

    def __init__(self, plate: Plate) -> None:
        self.plate = plate
        loads = _loads(plate.pk)
        self._loads = {(batch_id, stage) for batch_id, stage, _ in loads}
        self.marked_as_pooled = {batch_id for batch_id, _, pooled_at in loads if pooled_at}
        batch_ids = self.batch_ids(Well.Stage.POOLING), self.batch_ids(Well.Stage.RETEST)
        self.steps = open_steps(plate, *batch_ids)
        made = set(_made(*batch_ids))
        self.due = [step for step in self.steps if step.key not in made]
        self.here = self._on_plate(self.steps)
        self.due_here = self._on_plate(self.due)

    def _on_plate(self, steps: Iterable[OpenStep]) -> list[OpenStep]:
        plate_id = self.plate.id
        return [step for step in steps if step.plate_id == plate_id]

    def tick_off(self, specimen: Specimen) -> None:
        """Its transfers onto this plate have just been recorded."""
        self.due = [s for s in self.due if s.specimen is not specimen or s.plate_id != self.plate.id]
        self.due_here = self._on_plate(self.due)

    @cached_property
    def shut(self) -> str:
        return why_shut(self.plate)

    @cached_property
    def wells(self) -> list[Well]:
        return list(self.plate.wells.order_by("id"))

    def batch_ids(self, stage: Well.Stage | None = None) -> list[int]:
        return sorted({batch_id for batch_id, its_stage in self._loads if stage in (None, its_stage)})

    @property
    def is_picking(self) -> bool:
        return bool(self._loads) and not self.batch_ids(Well.Stage.POOLING)

    @cached_property
    def controls(self) -> list[Well]:
        return _controls(self.plate.pk)

    @cached_property
    def tube_count(self) -> int:
        return len({step.specimen.id for step in self.here})

    @property
    def done_count(self) -> int:
        return self.tube_count - len({step.specimen.id for step in self.due_here})

    @property
    def missing(self) -> list[TubeTransfers]:
        return by_tube(self.due_here)

    @property
    def fill(self) -> dict[str, tuple[int, int]]:
        """For each position, the tubes that are in and the tubes that it takes."""
        due = Counter(step.well.position for step in self.due_here)
        taken = Counter(step.well.position for step in self.here)
        return {position: (count - due[position], count) for position, count in taken.items()}

    @cached_property
    def other_plates(self) -> list[Plate]:
        """The rest of the work's plates that have not been run or stamped."""
        ids = {step.plate_id for step in self.steps} - {self.plate.pk}
        return list(_unread_plates().filter(pk__in=ids).order_by("id")) if ids else []

    @property
    def missing_elsewhere(self) -> list[OpenStep]:
        ids = {plate.pk for plate in self.other_plates}
        return [step for step in self.due if step.plate_id in ids]

    @property
    def missing_by_other_plate(self) -> list[tuple[Plate, int]]:
        pairs = {(step.plate_id, step.specimen.id) for step in self.missing_elsewhere}
        counts = Counter(plate_id for plate_id, _ in pairs)
        return [(plate, counts[plate.pk]) for plate in self.other_plates]

    @property
    def pooled_batch_ids(self) -> set[int]:
        """The batches whose pooling is all recorded, on every plate."""
        return _batches_pooling(self.steps) - _batches_pooling(self.due)

    @cached_property
    def _newest(self) -> list[Any]:
        """Asked for only once the scan is recorded."""
        return _newest(self.plate.pk)

    def next_tube(self, user: User) -> TubeTransfers | None:
        """The first that is missing after this user's last, so that a lost tube holds nobody up."""
        own = [row for row in self._newest if row[2] == user.username] or _last_by(self.plate.pk, user.pk)
        last = own[0][0] if own else None
        start = next((place for place, step in enumerate(self.here) if step.specimen.id == last), 0)
        due = self.due_here
        missing = {step.specimen.id for step in due}
        for step in self.here[start:] + self.here[:start]:
            if step.specimen.id in missing:
                return TubeTransfers(
                    step.specimen, [own.well for own in due if own.specimen is step.specimen]
                )
        return None

    def recent(self) -> list[Recorded]:
        """The tubes last recorded on this plate, newest first."""
        found: dict[int, Recorded] = {}
        for specimen_id, barcode, by, at, position in self._newest:
            found.setdefault(specimen_id, Recorded(barcode, by, at, [])).positions.insert(0, position)
        return list(found.values())[:RECENT_TUBES]
