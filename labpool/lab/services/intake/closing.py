"""Rejecting tubes. One that is spilt is lost to every assay that it was sent for."""

from collections.abc import Collection, Sequence, Set

from django.db import transaction

from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason
from labpool.lab.chain.pipetting import has_reached_its_pools
from labpool.lab.models import Batch, LookBack, Specimen, SpecimenOutcome
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_specimen
from labpool.lab.services.deriving import referring
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.lab.services.deriving.pooled import tubes_passed_over
from labpool.lab.services.intake import specimens
from labpool.lab.services.intake.changes import locked_specimens, reject_waiting
from labpool.pooling.decoding import Outcome
from labpool.refusals import Conflict
from labpool.wording import listed


def open_siblings(chosen: Collection[Specimen]) -> list[Specimen]:
    """The other specimens on these tubes that are still to be tested."""
    ids = {specimen.pk for specimen in chosen}
    return [
        other
        for tubes in chunks(list({specimen.tube_id for specimen in chosen}))
        for other in Specimen.objects.filter(tube__in=tubes, closed_at=None).order_by("id")
        if other.pk not in ids and other.status in Specimen.UNFINISHED
    ]


@transaction.atomic
def reject_tube(
    *, user: User, specimen: Specimen, reason: str, pooled: bool | None = None, whole_tube: bool = True
) -> Specimen:
    """`pooled` is about this specimen's pools. For the others, the record decides; but a tube that
    missed one assay's pools may have been empty all along, so then only a scan or a confirmation counts."""
    user.require(Role.TECHNICIAN, "reject a specimen")
    specimen = lock_specimen(specimen)
    others = open_siblings([specimen]) if whole_tube else []
    if specimen.closed_at and whole_tube:  # to say that it missed its pools after all
        closed_too = Specimen.objects.filter(tube=specimen.tube_id or 0, status=Specimen.Status.BATCHED)
        others += closed_too.filter(missed_pools=False).exclude(closed_at=None).exclude(pk=specimen.pk)
    is_shared = whole_tube and Specimen.objects.filter(tube=specimen.tube_id or 0).count() > 1
    doubted = tubes_passed_over([specimen, *others] if is_shared else [])
    if pooled is False and specimen.batch_id:
        doubted.add(specimen.tube_id)
    specimen = specimens.reject_specimen(user=user, specimen=specimen, reason=reason, pooled=pooled)
    _close(user, others, specimen.closed_reason, doubted if is_shared else set())
    if is_shared and specimen.batch_id is None:
        _doubt_released_negatives([specimen.tube_id], specimen.closed_reason)
    return specimen


@transaction.atomic
def reject_many(*, user: User, ids: Collection[int], reason: str, whole_tube: bool = True) -> int:
    """Gives how many specimens were closed."""
    user.require(Role.TECHNICIAN, "reject a specimen")
    reason = clean_reason(reason)
    chosen = locked_specimens(ids)
    if over := [item.barcode for item in chosen if item.closed_at or item.status not in Specimen.UNFINISHED]:
        raise Conflict(f"Already closed or finished: {listed(over)}.", field="specimens")
    closing = [*chosen, *(open_siblings(chosen) if whole_tube else ())]
    _close(user, closing, reason, tubes_passed_over(closing) if whole_tube else set())
    for tubes in chunks([item.tube_id for item in chosen if whole_tube and item.batch_id is None]):
        _doubt_released_negatives(tubes, reason)
    return len(closing)


def _close(user: User, closing: Sequence[Specimen], reason: str, doubted: Set[int | None]) -> None:
    reject_waiting(user, [item for item in closing if item.batch_id is None], reason)
    for batch in Batch.objects.filter(pk__in={item.batch_id for item in closing}).order_by("id"):
        for some in chunks([item for item in closing if item.batch_id == batch.pk]):
            specimens.close_in_batch(user, batch, some, reason, doubted)
    for tubes in chunks(list(doubted)):
        _doubt_released_negatives(tubes, reason)


def _doubt_released_negatives(tubes: Sequence[int | None], reason: str) -> None:
    """A tube that was spilt today may well have been whole last week, so a supervisor decides."""
    pooled = SpecimenOutcome.objects.filter(
        specimen__tube__in=tubes,
        specimen__missed_pools=False,
        standing__in=RELEASED_STANDINGS,
        value=Outcome.NEGATIVE,
    ).exclude(pool_size=None)
    message = (
        f"These tubes were closed before they reached another assay's pools (“{reason}”), so they may "
        "have been empty all along. Nobody scanned or confirmed them into the pools that cleared them."
    )
    for batch in Batch.objects.filter(pk__in=pooled.values("batch")):
        record = BatchRecord(batch)
        unseen = [
            pk
            for pk, specimen_id in pooled.filter(batch=batch).values_list("id", "specimen")
            if not has_reached_its_pools(record.chain, record.specimen_place[specimen_id], assume=False)
        ]
        referring.look_back_on(batch.outcomes.filter(pk__in=unseen), message, LookBack.TUBE_CLOSED)
