"""Rejecting and closing specimens. `closing` does it for whole tubes."""

from collections.abc import Sequence, Set

from django.db import transaction
from django.db.models import Q

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason
from labpool.lab.chain.pipetting import has_reached_its_pools
from labpool.lab.models import Batch, Run, Specimen, Well, WellCall
from labpool.lab.services.common.locking import lock_specimen
from labpool.lab.services.common.plates import mark_void
from labpool.lab.services.deriving import outcomes
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.lab.services.deriving.pooled import settle_pooling
from labpool.lab.services.intake.changes import update_all
from labpool.refusals import Conflict


@transaction.atomic
def reject_specimen(*, user: User, specimen: Specimen, reason: str, pooled: bool | None = None) -> Specimen:
    """A waiting specimen is rejected. One in a batch is closed: where it would be retested, it is to be
    collected again. Its pools can still clear it, but only if it reached them (`pooled`; by default,
    as far as the record shows). That it did not can also be said afterwards."""
    user.require(Role.TECHNICIAN, "reject a specimen")
    reason = clean_reason(reason)
    specimen = lock_specimen(specimen)
    if specimen.closed_at and not (pooled is False and specimen.batch_id and not specimen.missed_pools):
        raise Conflict(f"{specimen.barcode} is already closed: {specimen.closed_reason}")
    specimen.closed_at, specimen.closed_reason = specimen.closed_at or clock.now(), reason
    batch = specimen.batch
    if batch is None:
        specimen.status = Specimen.Status.REJECTED
        specimen.save()
        audit.record(user, "specimen rejected", specimen, reason=reason)
        return specimen
    settle_pooling(user, specimen, pooled)
    specimen.save()
    _finish_closing(user, batch, [specimen], reason)
    specimen.refresh_from_db()
    return specimen


def close_in_batch(
    user: User, batch: Batch, specimens: Sequence[Specimen], reason: str, doubted: Set[int | None]
) -> None:
    """Many at once, each as pooled as the record shows. Nothing is assumed of the `doubted` tubes.
    The caller holds the lock."""
    record = BatchRecord(batch)
    for specimen in specimens:
        place, assume = record.specimen_place[specimen.pk], specimen.tube_id not in doubted
        specimen.missed_pools = not has_reached_its_pools(record.chain, place, assume=assume)
    update_all(specimens, closed_at=clock.now(), closed_reason=reason)
    update_all([specimen for specimen in specimens if specimen.missed_pools], missed_pools=True)
    _finish_closing(user, batch, specimens, reason)


def _finish_closing(user: User, batch: Batch, specimens: Sequence[Specimen], reason: str) -> None:
    # These wells may never get the specimen, and would then read as negative. One that is partly read has it.
    repeats = Q(pool__members__specimen__in=specimens, stage=Well.Stage.RETEST)
    unfilled = batch.wells.filter(Q(specimen__in=specimens) | repeats, awaits_call=True).distinct()
    read = WellCall.objects.filter(well__in=unfilled).exclude(
        run__status__in=[Run.Status.FAILED, Run.Status.DISCARDED]
    )
    closed = "A tube for it was" if specimens[1:] else f"{specimens[0].barcode} was"
    mark_void(list(unfilled.exclude(pk__in=read.values("well"))), f"{closed} closed: {reason}")
    changes: dict[Specimen, tuple[audit.Values, audit.Values]] = {
        item: ({}, {"pooled": not item.missed_pools}) for item in specimens
    }
    audit.record_each(user, "specimen closed", changes, reason=reason)
    outcomes.require_supervisor_for(outcomes.refresh(batch, user, reason), user)
