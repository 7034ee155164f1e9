"""Deciding a batch's outcomes again after any change, and withdrawing those that no longer hold."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from django.db import transaction

from labpool.accounts import audit
from labpool.accounts.models import User
from labpool.formats.documents import Standing
from labpool.lab.chain.holds import HoldKind
from labpool.lab.models import Batch, LookBack, Release, SpecimenOutcome, Well
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.reasons import reason_for
from labpool.lab.services.common import racks
from labpool.lab.services.common.bulk import chunks, insert_rows
from labpool.lab.services.common.locking import lock_release_feed
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.lab.services.deriving import pool_tallies, progress, tallies
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.pooling.decoding import Why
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
    hold: str | None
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


Stored = dict[tuple[int, str], OutcomeRow]  # by specimen's id and analyte


@prepared
def _stored(batch_id: int) -> Tuples:
    return SpecimenOutcome.objects.filter(batch=batch_id).values_list(*OutcomeRow._fields)


def stored_rows(batch: Batch) -> Stored:
    return {(row[0], row[1]): OutcomeRow._make(row) for row in _stored(batch.pk)}


def save_rows(rows: Sequence[OutcomeRow]) -> None:
    insert_rows(SpecimenOutcome, OutcomeRow._fields, rows, replacing=("specimen_id", "analyte"))


def _decided_rows(record: BatchRecord) -> Iterator[OutcomeRow]:
    """As if nothing had been released."""
    labels = [pool.short_label for pool in record.pools]
    assessment = record.assessment
    for analyte, decision in record.decisions.items():
        for place, (specimen, verdict) in enumerate(zip(record.specimens, decision.verdicts, strict=True)):
            pooled = verdict.why == Why.CLEARED_BY_POOL
            size = max(record.pools[pool].size for pool in verdict.pools) if pooled else 0
            hold = assessment.hold_on((place, analyte))
            yield OutcomeRow(
                specimen_id=specimen.id,
                analyte=analyte,
                batch_id=record.batch.pk,
                value=verdict.outcome.value,
                reason=reason_for(verdict, decision, labels, specimen.closed_reason),
                pool_size=size if size > 1 else None,
                releasable=assessment.is_releasable((place, analyte)),
                hold=hold.kind.value if hold else None,
                standing=Standing.PRELIMINARY.value,
                release_id=None,
            )


def _after_release(row: OutcomeRow, old: OutcomeRow | None, *, is_recalled: bool) -> OutcomeRow:
    """A released result keeps the words that it was released with, or else it is withdrawn."""
    if old is None or old.release_id is None:
        return row
    # Released as tested alone, it carried no warning that a pool can miss a low concentration.
    now_only_pooled = row.pool_size is not None and old.pool_size is None
    stands = row.value == old.value and not now_only_pooled and not is_recalled
    if old.standing in RELEASED_STANDINGS and stands:
        return old
    return row._replace(standing=Standing.WITHDRAWN.value, release_id=old.release_id)


def _unsupported(record: BatchRecord, stored: Stored) -> set[tuple[int, str]]:
    """Released results with no sound call left under them. Those that an earlier labpool released are
    only listed, for a supervisor to look back on."""
    assessment, batch = record.assessment, record.batch
    held = {
        old: hold
        for hold in reversed(assessment.holds)
        if hold.kind in (HoldKind.NOT_PIPETTED, HoldKind.OVERRIDDEN, HoldKind.DOUBTFUL_FILE)
        for place, analyte in sorted(hold.outcomes)
        if (old := stored.get((record.specimens[place].id, analyte))) and old.standing in RELEASED_STANDINGS
    }
    if not held:
        return set()
    if not batch.is_assessed:
        LookBack.objects.bulk_create(
            (
                LookBack(release_id=old.release_id or 0, batch=batch, kind=hold.kind, message=hold.message)
                for old, hold in held.items()
            ),
            batch_size=2000,
            ignore_conflicts=True,  # an earlier upgrade may have listed some
        )
    listed_releases = set(
        batch.look_backs.exclude(kind__in=(LookBack.TUBE_CLOSED, LookBack.DISPUTED)).values_list(
            "release", flat=True
        )
    )
    return {
        (old.specimen_id, old.analyte)
        for old in held
        if old.release_id not in listed_releases
        and assessment.is_unsupported((record.specimen_place[old.specimen_id], old.analyte))
    }


def refresh(
    batch: Batch, user: User | None, reason: str = "", *, recalled: Collection[int] = ()
) -> list[Change]:
    """The caller holds the assay's lock. Also brings the batch's step, counts and tallies up to date.

    The `recalled` specimens' released results are withdrawn even though their outcomes stand. With no
    `user`, as in an upgrade, nothing is withdrawn.
    """
    if batch.is_cancelled:
        return []
    record = BatchRecord(batch)
    stored = stored_rows(batch)
    unsupported = _unsupported(record, stored)
    rows = []
    for row in _decided_rows(record):
        old = stored.get(key := (row.specimen_id, row.analyte))
        if user is None and old and old.standing in RELEASED_STANDINGS:
            rows.append(old)
        else:
            rows.append(
                _after_release(row, old, is_recalled=row.specimen_id in recalled or key in unsupported)
            )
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
    if user:
        _withdraw(batch, [change for change in changes if change.withdrawn], user, reason)
        tallies.update(record)
        pool_tallies.update(record)
    _flag_awaiting_wells(record)
    progress.update(record, rows)
    return changes


def refresh_batches(batch_ids: Collection[int | None], user: User | None) -> None:
    """None stands for a specimen that is in no batch."""
    for batch in Batch.objects.filter(pk__in=[pk for pk in batch_ids if pk]).order_by("id"):
        refresh(batch, user)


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


def keep_unless_preview(changes: Iterable[Change], user: User, *, preview: bool) -> None:
    """Ends a change that may withdraw results. A preview is the real thing, rolled back."""
    if preview:
        transaction.set_rollback(True)
    else:
        require_supervisor_for(changes, user)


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
