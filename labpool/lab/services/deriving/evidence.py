"""A batch's record, loaded in a fixed number of queries and put in the decoder's terms."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

from labpool.lab.models import Batch, Member, Pool, Run, SignOff, TransferRecord, WellCall
from labpool.pooling.decoding import Call, Clearing, Decision, Evidence, decide


class SpecimenFacts(NamedTuple):
    id: int
    barcode: str
    cohort: str
    status: str
    closed_reason: str
    missed_pools: bool


class WellFacts(NamedTuple):
    id: int
    plate_id: int
    pool_id: int | None
    specimen_id: int | None
    stage: str
    void_reason: str
    awaits_call: bool


class BatchRecord:
    """Specimens and pools are known by their places in `specimens` and `pools`."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.rules = batch.rules
        specimens = batch.specimens.order_by("id").values_list(*SpecimenFacts._fields)
        self.specimens = [SpecimenFacts(*row) for row in specimens]
        self.pools: list[Pool] = list(batch.pools.order_by("id"))
        self.wells = [WellFacts(*row) for row in batch.wells.values_list(*WellFacts._fields)]
        self.specimen_place = {specimen.id: place for place, specimen in enumerate(self.specimens)}
        self.pool_place = {pool.pk: place for place, pool in enumerate(self.pools)}
        self.members: list[list[int]] = [[] for _ in self.pools]
        for pool_id, specimen_id in Member.objects.filter(pool__batch=batch).values_list("pool", "specimen"):
            if specimen_id in self.specimen_place:  # a cancelled batch has let its specimens go
                self.members[self.pool_place[pool_id]].append(self.specimen_place[specimen_id])
        self.sign_offs = set(SignOff.objects.filter(pool__batch=batch).values_list("pool", "analyte"))
        self._load_calls()

    def _load_calls(self) -> None:
        self.calls: dict[tuple[int, str], list[Call]] = defaultdict(list)
        self.tests: set[tuple[int, int]] = set()  # (run, well), failed runs too
        current = WellCall.objects.filter(well__batch=self.batch, superseded_by=None)
        for run, status, well, analyte, value in current.values_list(
            "run", "run__status", "well", "analyte", "value"
        ):
            self.tests.add((run, well))
            if status == Run.Status.PASSED:
                self.calls[well, analyte].append(Call(value))

    def _calls_in(self, well: WellFacts, analyte: str) -> list[Call]:
        return [Call.INVALID] if well.void_reason else self.calls.get((well.id, analyte), [])

    @cached_property
    def awaiting(self) -> list[WellFacts]:
        """The wells that lack a call that counts, for any analyte."""
        analytes = self.rules.analyte_names
        return [well for well in self.wells if not all(self._calls_in(well, name) for name in analytes)]

    @cached_property
    def unscanned(self) -> list[tuple[int, int]]:
        """(well id, specimen's place) of transfers that the guide never saw, on plates where it was used
        for this batch and that have since been read. Such a tube may be missing from its well."""
        records = TransferRecord.objects.filter(well__batch=self.batch, undone_at=None)
        made = set(records.values_list("well", "specimen"))
        begun = {well_id for well_id, _ in made}
        guided = {(well.plate_id, well.stage) for well in self.wells if well.id in begun}
        read = {well_id for well_id, _ in self.calls}
        return [
            (well.id, place)
            for well in self.wells
            if (well.plate_id, well.stage) in guided and well.id in read and not well.void_reason
            for place in self._held_in(well)
            if (well.id, self.specimens[place].id) not in made and not self._is_accounted_for(place, well)
        ]

    @property
    def unscanned_barcodes(self) -> list[str]:
        return [self.specimens[place].barcode for place in sorted({place for _, place in self.unscanned})]

    def _held_in(self, well: WellFacts) -> list[int]:
        if well.specimen_id:
            return [self.specimen_place[well.specimen_id]]
        return self.members[self.pool_place[well.pool_id or 0]]

    def _is_accounted_for(self, place: int, well: WellFacts) -> bool:
        """Whoever closes a tube says whether it reached its pools."""
        return bool(well.pool_id and self.specimens[place].closed_reason)

    def evidence(self, analyte: str) -> Evidence:
        pool_calls: dict[int, list[Call]] = defaultdict(list)
        individual_calls: dict[int, list[Call]] = defaultdict(list)
        repeating = set()
        for well in self.wells:
            calls = self._calls_in(well, analyte)
            if well.pool_id:
                pool_calls[self.pool_place[well.pool_id]] += calls
                if not calls:
                    repeating.add(self.pool_place[well.pool_id])
            elif well.specimen_id in self.specimen_place:
                individual_calls[self.specimen_place[well.specimen_id]] += calls
        return Evidence(
            specimens=len(self.specimens),
            pools=self.members,
            pool_calls=pool_calls,
            individual_calls=individual_calls,
            closed={place for place, specimen in enumerate(self.specimens) if specimen.closed_reason},
            missed={place for place, specimen in enumerate(self.specimens) if specimen.missed_pools},
            signed_off={self.pool_place[pool] for pool, signed in self.sign_offs if signed == analyte},
            repeating=repeating,
        )

    @cached_property
    def decisions(self) -> dict[str, Decision]:
        clearing = Clearing(self.batch.clearing)
        return {analyte: decide(self.evidence(analyte), clearing) for analyte in self.rules.analyte_names}
