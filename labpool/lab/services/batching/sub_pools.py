"""Retesting through sub-pools: who goes into which, and why the others do not."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from django.db.models import QuerySet

from labpool.lab.models import Batch, Member, Pool, Run, Specimen, Well, WellCall
from labpool.lab.models.batch import pool_label
from labpool.lab.services.batching import plates
from labpool.lab.services.common.bulk import insert_rows
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.lab.services.planning.shared_volume import within_shared_volume
from labpool.lab.services.setup.limits import limits_of
from labpool.pooling.design import SUB_POOL_ROUND
from labpool.pooling.limits import Limits
from labpool.pooling.sub_pools import AnalyteEvidence, Ground, split_retests

CHOSEN_ALONE = "Tested alone by the lab's choice"
_WHY_ALONE = {
    Ground.LIKELY: "Tested alone, as it may well be positive ({chance})",
    Ground.NO_SAVING: "Tested alone, as a sub-pool would save no test",
    Ground.NO_ROOM: "Tested alone, as the assay's limits leave no aliquot or pool size for a sub-pool",
    Ground.RETESTED_BEFORE: "Tested alone, as only a first retest may be a sub-pool",
    Ground.UNEXPLAINED_POOL: "Tested alone, as are all the members of such a pool",
    Ground.NOT_POOLED: "Tested alone, as no pool has a word on it",
}


@dataclass(frozen=True)
class Division:
    sub_pools: list[list[Specimen]]
    alone: list[Specimen]
    notes: dict[int, str]  # why, by specimen id

    @property
    def wells(self) -> int:
        return len(self.sub_pools) + len(self.alone)


def awaiting(batch: Batch) -> QuerySet[Well]:
    return batch.wells.filter(pool__round=SUB_POOL_ROUND, awaits_call=True)


def divide(batch: Batch, due: Sequence[Specimen]) -> Division:
    """`due` are those on the retest list who have no well yet, in rack order."""
    if not due:
        return Division([], [], {})
    record = BatchRecord(batch)
    places = [record.specimen_place[specimen.pk] for specimen in due]
    others = set(range(len(record.specimens))) - set(places)
    split = split_retests(_analytes(record), batch.prevalence, _limits(record, due), others)
    number_of = {place: number for number, members in enumerate(split.sub_pools) for place in members}
    sub_pools: dict[int, list[Specimen]] = defaultdict(list)
    alone, notes = [], {}
    for place, specimen in zip(places, due, strict=True):
        if place in number_of:
            sub_pools[number_of[place]].append(specimen)
            chance = fmean(split.chances[member] for member in split.sub_pools[number_of[place]])
            notes[specimen.pk] = f"Tested in a sub-pool, as it is unlikely to be positive ({_about(chance)})"
        else:
            alone.append(specimen)
            why = _WHY_ALONE[split.grounds.get(place, Ground.NOT_POOLED)]
            notes[specimen.pk] = why.format(chance=_about(split.chances.get(place, 0)))
    return Division(list(sub_pools.values()), alone, notes)


def _about(chance: float) -> str:
    """The model is rough, so it claims no certainty and no second digit."""
    if not 0.015 <= chance <= 0.9:
        return "over 90%" if chance > 0.5 else "about 1% or less"
    return f"about {float(f'{chance:.1g}'):.0%}"


def _analytes(record: BatchRecord) -> list[AnalyteEvidence]:
    calls = WellCall.objects.filter(
        well__batch=record.batch,
        well__pool__isnull=False,
        well__voided_at=None,
        run__status=Run.Status.PASSED,
        superseded_by=None,
        ct__isnull=False,
    )
    ct_values: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for analyte, pool, ct in calls.values_list("analyte", "well__pool", "ct"):
        ct_values[analyte][record.pool_place[pool]].append(ct or 0)
    return [
        AnalyteEvidence(
            record.evidence(analyte.name),
            record.decisions[analyte.name],
            {pool: fmean(values) for pool, values in ct_values[analyte.name].items()},
            analyte.pool_ct_cutoff,
        )
        for analyte in record.rules.analytes
    ]


def _limits(record: BatchRecord, due: Collection[Specimen]) -> Limits:
    """The assay's, less the aliquots that pools made again have taken."""
    assay = record.batch.assay
    limits = within_shared_volume(limits_of(assay), assay, list(due)).limits
    if limits.max_pools_per_specimen is None:
        return limits
    wells = Counter(well.pool_id for well in record.wells)
    repeats: Counter[int] = Counter()
    for pool, members in zip(record.pools, record.members, strict=True):
        repeats.update(members * (wells[pool.pk] - 1))
    taken = max(repeats[record.specimen_place[specimen.pk]] for specimen in due)
    return replace(limits, max_pools_per_specimen=max(limits.max_pools_per_specimen - taken, 0))


def wells_for(batch: Batch, division: Division) -> list[Well]:
    """Saves the sub-pools, and gives the wells in the order they are laid out."""
    first = batch.pools.filter(round=SUB_POOL_ROUND).count() + 1
    pools = Pool.objects.bulk_create(
        (
            Pool(
                batch=batch,
                label=pool_label(batch, SUB_POOL_ROUND, number),
                round=SUB_POOL_ROUND,
                number=number,
                size=len(members),
            )
            for number, members in enumerate(division.sub_pools, first)
        ),
        batch_size=2000,
    )
    together = list(zip(pools, division.sub_pools, strict=True))
    insert_rows(Member, ("pool_id", "specimen_id"), [(pool.pk, s.pk) for pool, own in together for s in own])
    wells = [(plates.pool_well(pool, batch.assay, Well.Stage.RETEST), own[0]) for pool, own in together]
    wells += [
        (plates.specimen_well(specimen, batch, Well.Stage.RETEST), specimen) for specimen in division.alone
    ]
    for well, specimen in wells:
        well.retest_note = division.notes.get(specimen.pk)
    return [well for well, _ in wells]
