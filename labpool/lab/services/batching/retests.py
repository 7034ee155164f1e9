"""The retest list, the retest plate, and pools that are tested again."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from django.db import transaction
from django.db.models import QuerySet

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.formats.documents import RetestRow
from labpool.lab.models import Batch, Member, Plate, Pool, Specimen, SpecimenOutcome, Well
from labpool.lab.services.batching import plates, sub_pools
from labpool.lab.services.batching.sub_pools import Division
from labpool.lab.services.common import racks
from labpool.lab.services.common.locking import lock_batch, lock_specimen
from labpool.lab.services.common.plates import mark_void
from labpool.lab.services.common.prepared import prepared
from labpool.lab.services.deriving import outcomes
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.pooling.decoding import Outcome
from labpool.pooling.design import Retesting
from labpool.refusals import Conflict, Refusal


@prepared
def _to_be_retested(batch_id: int) -> QuerySet[SpecimenOutcome]:
    outcomes = SpecimenOutcome.objects.filter(batch=batch_id, value=Outcome.RETEST)
    return outcomes.select_related("specimen").order_by("id")


@prepared
def _own_wells_awaiting(batch_id: int) -> QuerySet[Well]:
    return Well.objects.filter(batch=batch_id, kind=Well.Kind.SPECIMEN, awaits_call=True).select_related(
        "plate"
    )


def _to_retest(batch: Batch) -> dict[Specimen, str]:
    """Each specimen that any analyte needs retested, in rack order, with the reasons."""
    several = batch.rules.has_several_analytes
    reasons: dict[Specimen, list[str]] = defaultdict(list)
    for outcome in _to_be_retested(batch.pk):
        reasons[outcome.specimen].append(
            f"{outcome.analyte}: {outcome.reason}" if several else outcome.reason
        )
    return {specimen: "; ".join(reasons[specimen]) for specimen in racks.in_rack_order(reasons, batch.assay)}


def _awaiting_wells(batch: Batch) -> dict[int | None, Well]:
    """By specimen: its own, or else its sub-pool's."""
    found: dict[int | None, Well] = {}
    if batch.retesting == Retesting.SPLIT:
        of_pool = {well.pool_id: well for well in sub_pools.awaiting(batch).select_related("plate")}
        members = Member.objects.filter(
            pool__in=sub_pools.awaiting(batch).values("pool"), specimen__missed_pools=False
        )
        found = {
            specimen: of_pool[pool]
            for pool, specimen in members.values_list("pool", "specimen")
            if pool in of_pool
        }
    return found | {well.specimen_id: well for well in _own_wells_awaiting(batch.pk)}


def _divide(batch: Batch, due: list[Specimen], *, alone: bool = False) -> Division:
    if batch.retesting != Retesting.SPLIT:
        return Division([], due, {})
    if alone:
        return Division([], due, {specimen.pk: sub_pools.CHOSEN_ALONE for specimen in due})
    return sub_pools.divide(batch, due)


def retests_of(batch: Batch) -> tuple[list[RetestRow], Division]:
    """The retest list, and how those on it who have no well yet would be laid out."""
    wells, reasons, rows = _awaiting_wells(batch), _to_retest(batch), []
    division = _divide(batch, [specimen for specimen in reasons if specimen.pk not in wells])
    racks.blank_shared_slots(reasons)
    to_pool = {specimen for members in division.sub_pools for specimen in members}
    for specimen, reason in reasons.items():
        well = wells.get(specimen.pk)
        note = well.retest_note if well else division.notes.get(specimen.pk)
        volume = batch.assay.aliquot_volume if specimen in to_pool else batch.assay.individual_volume
        row = RetestRow(
            specimen.barcode,
            specimen.rack,
            specimen.position,
            f"{reason}. {note}" if note else reason,
            volume=volume,
        )
        if well:
            pool = well.label if well.pool_id else ""
            row = replace(
                row, plate=well.plate.barcode, well=well.position, volume=well.aliquot_volume, pool=pool
            )
        rows.append(replace(row, in_sub_pool=bool(row.pool) or specimen in to_pool))
    return rows, division


def retest_list(batch: Batch) -> list[RetestRow]:
    return retests_of(batch)[0]


def no_longer_needed(record: BatchRecord) -> list[tuple[str, str, str]]:
    """The barcode, plate and position of retests whose reason has gone, as when a run was discarded."""
    needless = [
        well
        for well in record.awaiting
        if well.specimen_id in record.specimen_place and well.stage == Well.Stage.RETEST
        if not any(
            decision.verdicts[record.specimen_place[well.specimen_id or 0]].outcome
            in (Outcome.RETEST, Outcome.PENDING)
            for decision in record.decisions.values()
        )
    ]
    return [(well.label, record.chain.plates[well.plate_id].barcode, well.position) for well in needless]


def _give_up_sub_pools(batch: Batch, user: User, listed: Collection[Specimen]) -> None:
    """Those that await a call. Their members stay on the retest list, and get wells of their own."""
    ids = {specimen.pk for specimen in listed}
    wells = {well for pk, well in _awaiting_wells(batch).items() if well.pool_id and pk in ids}
    if wells:
        mark_void(list(wells), "Its specimens are tested alone instead")
        audit.record(
            user, "sub-pools given up", batch, before={"pools": sorted(well.label for well in wells)}
        )


@transaction.atomic
def lay_out_retests(
    *, user: User, batches: Sequence[Batch], plate: str = "", alone: bool = False
) -> list[Plate]:
    """Gives a well to each retest that has none awaiting a call: on `plate` first, then on new plates.

    With `alone` no sub-pool is made, and those that await a call are given up.
    """
    user.require(Role.TECHNICIAN, "lay out retests")
    if not batches:
        raise Refusal("Name at least one batch.", field="batches")
    if len({batch.assay_id for batch in batches}) != 1 or len({batch.rules for batch in batches}) != 1:
        raise Conflict(
            "Batches share a plate only if they are of one assay and its same rules.", field="batches"
        )
    locked = [lock_batch(batch) for batch in dict.fromkeys(batches)]
    wells = []
    for batch in locked:
        if batch.is_cancelled:
            raise Conflict(f"{batch} is cancelled.")
        listed = _to_retest(batch)
        if alone:
            _give_up_sub_pools(batch, user, listed)
        laid = _awaiting_wells(batch)
        due = [specimen for specimen in listed if specimen.pk not in laid]
        wells += sub_pools.wells_for(batch, _divide(batch, due, alone=alone))
    return _lay(user, "retests laid out", locked, wells, plate)


@transaction.atomic
def lay_out_alone(*, user: User, specimen: Specimen) -> Well:
    """For one that is not on the retest list. Gives its well, which it may have had already."""
    user.require(Role.TECHNICIAN, "lay out retests")
    specimen = lock_specimen(specimen)
    if specimen.batch is None or specimen.closed_at:
        raise Conflict(f"{specimen} is {'closed' if specimen.closed_at else 'in no batch'}.")
    batch = lock_batch(specimen.batch)
    awaiting = batch.wells.filter(specimen=specimen, awaits_call=True)
    if not awaiting.exists():
        racks.forget_taken_slots(batch.assay_id, {specimen.pk})
        _lay(
            user, "retests laid out", [batch], [plates.specimen_well(specimen, batch, Well.Stage.RETEST)], ""
        )
    return awaiting.latest("id")


@transaction.atomic
def repeat_pools(*, user: User, batch: Batch, labels: Sequence[str], plate: str = "") -> list[Plate]:
    """Makes these pools again from their specimens, in new wells."""
    user.require(Role.TECHNICIAN, "test a pool again")
    batch = lock_batch(batch)
    if batch.is_cancelled:
        raise Conflict(f"{batch} is cancelled.")
    if not labels:
        raise Refusal("Name at least one pool.", field="pools")
    known = {name: pool for pool in batch.pools.all() for name in (pool.label, pool.short_label)}
    if unknown := [label for label in labels if label.upper() not in known]:
        raise Refusal(*(f"{batch} has no pool {label}." for label in unknown), field="pools")
    pools = list(dict.fromkeys(known[label.upper()] for label in labels))
    _check_repeatable(batch, pools)
    wells = [plates.pool_well(pool, batch.assay, Well.Stage.RETEST) for pool in pools]
    first = dict(batch.wells.order_by("-id").values_list("pool", "aliquot_volume"))
    for pool, well in zip(pools, wells, strict=True):
        well.aliquot_volume = first[pool.pk]  # the assay's may have been raised since, for smaller pools
        well.retest_note = "Its sub-pool is tested again" if pool.is_sub_pool else None
    members = Member.objects.filter(pool__in=pools).values_list("specimen", flat=True)
    racks.forget_taken_slots(batch.assay_id, set(members))
    return _lay(user, "pools laid out again", [batch], wells, plate)


def _check_repeatable(batch: Batch, pools: Sequence[Pool]) -> None:
    if well := batch.wells.filter(pool__in=pools, awaits_call=True).select_related("plate").first():
        raise Conflict(
            f"{well.label} still awaits its call in {well.position} of {well.plate}.", field="pools"
        )
    # Without that tube in it, a negative repeat would clear a specimen that it never held.
    closed = batch.specimens.filter(memberships__pool__in=pools, closed_at__isnull=False, missed_pools=False)
    if specimen := closed.first():
        raise Conflict(
            f"The pool cannot be made again, as {specimen.barcode} is closed. Retest its specimens instead.",
            field="pools",
        )


def _lay(user: User, action: str, batches: Sequence[Batch], wells: Sequence[Well], plate: str) -> list[Plate]:
    if not wells:
        return []
    laid = plates.place(wells, batches[0].assay, batches[0].rules, plate)
    for batch in batches:
        if own := {
            well.label: f"{well.plate} {well.position}" for well in wells if well.batch_id == batch.pk
        }:
            audit.record(user, action, batch, after=own)
            outcomes.refresh(batch, user)
    return laid
