"""Deciding a batch's outcomes again after any change, and withdrawing those that no longer hold."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from labpool.accounts import audit
from labpool.accounts.models import User
from labpool.formats.documents import Standing
from labpool.lab.models import Batch, Release, SpecimenOutcome, Well
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.reasons import reason_for
from labpool.lab.services.common import racks
from labpool.lab.services.common.bulk import chunks, insert_rows
from labpool.lab.services.common.locking import lock_release_feed
from labpool.lab.services.deriving import progress, tallies
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.pooling.decoding import FINAL_OUTCOMES, Outcome, Why
from labpool.refusals import Forbidden
from labpool.wording import listed


class OutcomeRow(NamedTuple):
    """A row of `SpecimenOutcome`."""

    specimen_id: int
    analyte: str
    batch_id: int
    value: str
    reason: str
    pool_size: int | None
    releasable: bool
    standing: str
    release_id: int | None


@dataclass(frozen=True, slots=True)
class Change:
    specimen_id: int
    barcode: str
    analyte: str
    before: str
    after: str
    withdrawn: bool  # it had been released


def stored_rows(batch: Batch) -> dict[tuple[int, str], OutcomeRow]:
    return {(row[0], row[1]): OutcomeRow(*row) for row in batch.outcomes.values_list(*OutcomeRow._fields)}


def save_rows(rows: Sequence[OutcomeRow]) -> None:
    insert_rows(SpecimenOutcome, OutcomeRow._fields, rows, replacing=("specimen_id", "analyte"))


def _held_specimens(record: BatchRecord) -> tuple[set[int], set[int]]:
    """Those whose own well awaits its call, and those with a pool that is being tested again."""
    alone = {record.specimen_place[well.specimen_id] for well in record.awaiting if well.specimen_id}
    pools = {
        record.pool_place[well.pool_id]
        for well in record.awaiting
        if well.pool_id and well.stage == Well.Stage.RETEST
    }
    return alone, {place for pool in pools for place in record.members[pool]}


def _decided_rows(record: BatchRecord) -> Iterator[OutcomeRow]:
    """As if nothing had been released."""
    labels = [pool.short_label for pool in record.pools]
    awaits_own_well, awaits_repeat = _held_specimens(record)
    unscanned = {place for _, place in record.unscanned}
    for analyte, decision in record.decisions.items():
        for place, (specimen, verdict) in enumerate(zip(record.specimens, decision.verdicts, strict=True)):
            pooled = verdict.why == Why.CLEARED_BY_POOL
            held = place in awaits_own_well or (place in awaits_repeat and verdict.why != Why.TESTED_ALONE)
            held = held or (place in unscanned and verdict.outcome == Outcome.NEGATIVE)
            size = max(record.pools[pool].size for pool in verdict.pools) if pooled else 0
            yield OutcomeRow(
                specimen_id=specimen.id,
                analyte=analyte,
                batch_id=record.batch.pk,
                value=verdict.outcome.value,
                reason=reason_for(verdict, decision, labels, specimen.closed_reason),
                pool_size=size if size > 1 else None,
                releasable=verdict.outcome in FINAL_OUTCOMES and not held,
                standing=Standing.PRELIMINARY.value,
                release_id=None,
            )


def _after_release(row: OutcomeRow, old: OutcomeRow | None, recalled: Collection[int]) -> OutcomeRow:
    """A released result keeps the words that it was released with, or else it is withdrawn."""
    if old is None or old.release_id is None:
        return row
    # Released as tested alone, it carried no warning that a pool can miss a low concentration.
    now_only_pooled = row.pool_size is not None and old.pool_size is None
    holds = row.value == old.value and not now_only_pooled and row.specimen_id not in recalled
    if old.standing in RELEASED_STANDINGS and holds:
        return old
    return row._replace(standing=Standing.WITHDRAWN.value, release_id=old.release_id)


def refresh(batch: Batch, user: User, reason: str = "", *, recalled: Collection[int] = ()) -> list[Change]:
    """The caller holds the assay's lock. Also brings the batch's step, counts and tallies up to date.

    The `recalled` specimens' released results are withdrawn even though their outcomes stand.
    """
    if batch.is_cancelled:
        return []
    record = BatchRecord(batch)
    stored = stored_rows(batch)
    rows = [
        _after_release(row, stored.get((row.specimen_id, row.analyte)), recalled)
        for row in _decided_rows(record)
    ]
    save_rows([row for row in rows if row != stored.get((row.specimen_id, row.analyte))])
    changes = [
        Change(
            specimen_id=row.specimen_id,
            barcode=record.specimens[record.specimen_place[row.specimen_id]].barcode,
            analyte=row.analyte,
            before=old.value,
            after=row.value,
            withdrawn=old.standing in RELEASED_STANDINGS,
        )
        for row in rows
        if (old := stored.get((row.specimen_id, row.analyte)))
        and (old.value != row.value or old.standing != row.standing)
    ]
    _withdraw(batch, [change for change in changes if change.withdrawn], user, reason)
    _flag_awaiting_wells(record)
    tallies.update(record)
    progress.update(record, rows)
    return changes


def refresh_wells(wells: Iterable[Well], user: User, reason: str) -> list[Change]:
    """Refresh every batch that has one of these wells."""
    batches = Batch.objects.filter(pk__in={well.batch_id for well in wells}).order_by("id")
    return [change for batch in batches for change in refresh(batch, user, reason)]


def require_supervisor_for(changes: Iterable[Change], user: User) -> None:
    """Raised inside the transaction, this undoes the change."""
    barcodes = list(dict.fromkeys(change.barcode for change in changes if change.withdrawn))
    if barcodes and not user.is_supervisor:
        raise Forbidden(
            f"This changes the released result of {listed(barcodes, 5)}, so a supervisor must do it."
        )


def _withdraw(batch: Batch, changes: Sequence[Change], user: User, reason: str) -> None:
    if not changes:
        return
    reason = reason or "A later test no longer supports it"
    racks.forget_taken_slots(batch.assay_id, {change.specimen_id for change in changes})
    lock_release_feed()
    released_as = dict(
        batch.outcomes.filter(standing=Standing.WITHDRAWN).values_list("specimen", "release__reference")
    )
    Release.objects.bulk_create(
        (
            Release(
                reference=released_as[change.specimen_id],
                specimen_id=change.specimen_id,
                analyte=change.analyte,
                kind=Release.Kind.WITHDRAWN,
                outcome=change.before,
                reason=reason,
                by=user,
            )
            for change in changes
        ),
        batch_size=2000,
    )
    rules = batch.rules
    before = {change.barcode + rules.about(change.analyte): change.before for change in changes}
    after = {change.barcode + rules.about(change.analyte): change.after for change in changes}
    audit.record(user, "results withdrawn", batch, before=before, after=after, reason=reason)


def _flag_awaiting_wells(record: BatchRecord) -> None:
    awaiting = {well.id for well in record.awaiting}
    for flag in (True, False):
        stale = [
            well.id for well in record.wells if (well.id in awaiting) == flag and well.awaits_call != flag
        ]
        for ids in chunks(stale):
            Well.objects.filter(pk__in=ids).update(awaits_call=flag)
