"""A batch's record, loaded in a fixed number of queries and put in the terms of the decoder and the chain."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from django.db.models import prefetch_related_objects

from labpool.lab.chain import Assessment, assess
from labpool.lab.chain.holds import HELD_BY_A_SUPERVISOR, HELD_FOR_A_SUPERVISOR
from labpool.lab.chain.links import Chain, PoolLink, SpecimenLink, WellLink
from labpool.lab.models import Batch, Run, SpecimenHold
from labpool.lab.services.common.readings import remembered_meanings
from labpool.lab.services.deriving import batch_rows, chain_loading, failed_controls, uncounted
from labpool.pooling.decoding import Call, Clearing, Decision, Evidence, Outcome, Why, decide


def _said(hold: SpecimenHold) -> str:
    return (HELD_FOR_A_SUPERVISOR if hold.is_referred else HELD_BY_A_SUPERVISOR) + hold.why


class BatchRecord:
    """Specimens and pools are known by their places in `specimens` and `pools`."""

    def __init__(self, batch: Batch) -> None:
        self.batch = batch
        self.rules = batch.rules
        self.specimens = list(map(SpecimenLink._make, batch_rows.specimens(batch.pk)))
        self.pools = batch_rows.pools(batch.pk)
        self.specimen_place = {specimen.id: place for place, specimen in enumerate(self.specimens)}
        self.pool_place = {pool.pk: place for place, pool in enumerate(self.pools)}
        self.sub_pools = {place for place, pool in enumerate(self.pools) if pool.is_sub_pool}
        # Known to have missed their pools, but still there to be tested alone.
        self.left_out = {
            place for place, item in enumerate(self.specimens) if item.missed_pools and not item.closed_reason
        }
        self.members: list[list[int]] = [[] for _ in self.pools]
        for pool_id, specimen_id in batch_rows.members(batch.pk):
            place = self.specimen_place.get(specimen_id)  # a cancelled batch has let its specimens go
            if place is not None and place not in self.left_out:
                self.members[self.pool_place[pool_id]].append(place)
        self.sign_offs = set(batch_rows.sign_offs(batch.pk))
        self._plate_ids = {pk for (pk,) in batch_rows.plates(batch.pk)}
        self._all_wells = chain_loading.wells(self._plate_ids)
        self.wells = [well for well in self._all_wells.values() if well.batch_id == batch.pk]
        self._runs = chain_loading.runs(self._plate_ids)
        self._all_calls = chain_loading.calls(self._runs)
        self._spoilt = set(chain_loading.spoilt(self._plate_ids))
        self._sort_calls()

    def _sort_calls(self) -> None:
        self.calls: dict[tuple[int, str], list[Call]] = defaultdict(list)
        self.tests: set[tuple[int, int]] = set()  # (run, well), failed runs too
        superseded = {call.supersedes_id for call in self._all_calls}
        own = {well.id for well in self.wells}
        for call in self._all_calls:
            run = self._runs[call.run_id]
            if call.well_id in own and call.id not in superseded and not run.discard_reason:
                self.tests.add((run.id, call.well_id))
                if run.status == Run.Status.PASSED and (run.stamp_id, call.well_id) not in self._spoilt:
                    self.calls[call.well_id, call.analyte].append(Call(call.value))
        for key in {(well_id, name) for _, well_id in self._spoilt for name in self.rules.analyte_names}:
            self.calls[key].append(Call.INVALID)

    def _calls_in(self, well: WellLink, analyte: str) -> list[Call]:
        return [Call.INVALID] if well.void_reason else self.calls.get((well.id, analyte), [])

    @cached_property
    def awaiting(self) -> list[WellLink]:
        """The wells that lack a call that counts, for any analyte."""
        analytes = self.rules.analyte_names
        return [well for well in self.wells if not all(self._calls_in(well, name) for name in analytes)]

    @cached_property
    def laid_out(self) -> set[int]:
        """The ids of the specimens whose own well, or whose sub-pool, awaits its call."""
        own = (w for w in self.awaiting if not w.pool_id or self.pool_place[w.pool_id] in self.sub_pools)
        return {self.specimens[place].id for well in own for place in self._held_in(well)}

    def _held_in(self, well: WellLink) -> list[int]:
        if well.specimen_id:
            return [self.specimen_place[well.specimen_id]] if well.specimen_id in self.specimen_place else []
        members = self.members[self.pool_place[well.pool_id or 0]]
        return [place for place in members if not self.specimens[place].missed_pools]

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
        closed = {place for place, specimen in enumerate(self.specimens) if specimen.closed_reason}
        return Evidence(
            specimens=len(self.specimens),
            pools=self.members,
            pool_calls=pool_calls,
            individual_calls=individual_calls,
            closed=closed,
            missed={place for place in closed if self.specimens[place].missed_pools},
            signed_off={self.pool_place[pool] for pool, signed in self.sign_offs if signed == analyte},
            repeating=repeating,
            sub_pools=self.sub_pools,
        )

    @cached_property
    def decisions(self) -> dict[str, Decision]:
        clearing = Clearing(self.batch.clearing)
        decisions = {name: decide(self.evidence(name), clearing) for name in self.rules.analyte_names}
        for verdicts in (decision.verdicts for decision in decisions.values()):
            for place in self.left_out:  # unlike a tube that was never to be pooled, it has no well yet
                if verdicts[place].why == Why.AWAITS_OWN_WELL:
                    verdicts[place] = replace(verdicts[place], outcome=Outcome.RETEST)
        return decisions

    @cached_property
    def chain(self) -> Chain:
        batch, place_of = self.batch, self.specimen_place
        held = batch_rows.holds(batch.pk)
        prefetch_related_objects(held, "placed_by")
        pools = [PoolLink(pool.label, pool.size) for pool in self.pools]
        plates, unconfirmed = chain_loading.plates(self._plate_ids), uncounted.of_its_time(batch)
        since_made = [result for result in unconfirmed if result.received_at >= batch.created_at]
        return Chain(
            rules=self.rules,
            created_at=batch.created_at,
            pooled_at=batch.pooled_at,
            specimens=self.specimens,
            pools=pools,
            plates=plates,
            wells=self._all_wells,
            contents={well.id: self._held_in(well) for well in self.wells},
            transfers={
                (well_id, place_of[specimen_id]): scanned
                for well_id, specimen_id, scanned in batch_rows.transfers(batch.pk)
                if specimen_id in place_of
            },
            runs=self._runs,
            spoilt=self._spoilt,
            lit=chain_loading.lit(self._runs.values()),
            files=chain_loading.files(self._runs),
            seen_files=chain_loading.seen_files(self._plate_ids) if self._runs else [],
            calls=self._all_calls,
            readings=chain_loading.readings_beside_words(self._runs.values(), self._all_calls),
            uncounted=uncounted.signals(
                unconfirmed,
                batch,
                [*(pool.label for pool in pools), *(item.barcode for item in self.specimens)],
            ),
            failed_controls=failed_controls.find(
                batch.assay_id, since_made, plates, self._all_wells, self._runs, self._all_calls
            ),
            meanings=remembered_meanings(batch.assay_id),
            noted={pk for (pk,) in batch_rows.noted_calls(batch.pk)},
            held=[(place_of[hold.specimen_id], _said(hold)) for hold in held],
            awaiting={well.id for well in self.awaiting},
            decisions=self.decisions,
        )

    @cached_property
    def assessment(self) -> Assessment:
        return assess(self.chain)
