"""Released results that have come into doubt, and that a supervisor lets stand or withdraws."""

from collections.abc import Collection

from django.db import transaction
from django.db.models import Exists, F, OuterRef, QuerySet

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason
from labpool.formats.documents import Standing
from labpool.lab.models import Batch, LookBack, SpecimenOutcome
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_batch
from labpool.lab.services.deciding import holding
from labpool.lab.services.deriving import outcomes, referring
from labpool.lab.services.intake.specimens import close_in_batch
from labpool.refusals import Conflict


def unsettled() -> QuerySet[LookBack]:
    """A result that has since been withdrawn, for whatever reason, needs no look."""
    still_out = SpecimenOutcome.objects.filter(
        specimen=OuterRef("release__specimen"), release=OuterRef("release"), standing__in=RELEASED_STANDINGS
    )
    listed = LookBack.objects.filter(Exists(still_out), settled_at=None)
    return listed.select_related("release__specimen").order_by("batch", "id")


@transaction.atomic
def settle(
    *,
    user: User,
    batch: Batch,
    withdraw: bool,
    reason: str,
    specimen_ids: Collection[int] | None = None,
    seen: str = "",
) -> int:
    """Let these specimens' listed results stand, or withdraw them. They are then held like any other, or
    "collect again" if their tubes were closed. `seen` is the doubt as a page showed it."""
    user.require(Role.SUPERVISOR, "look back on released results")
    reason = clean_reason(reason)
    batch = lock_batch(batch)
    items = [
        item
        for item in unsettled().filter(batch=batch)
        if specimen_ids is None or item.release.specimen_id in specimen_ids
    ]
    if not items:
        raise Conflict(f"None of these results of {batch} is waiting to be looked back on.")
    as_seen = {item.release.specimen_id for item in items if item.message.split() == seen.split()}
    if seen and any(item.release.specimen_id not in as_seen for item in items):
        raise Conflict(
            "More has come to light since this page was opened, so nothing was saved. Read it again."
        )
    for ids in chunks([item.pk for item in items]):
        LookBack.objects.filter(pk__in=ids).update(settled_at=clock.now())
    barcodes = {item.release.specimen_id: item.release.specimen.barcode for item in items}
    after = {"barcodes": list(barcodes.values()), "decision": "withdrawn" if withdraw else "left to stand"}
    audit.record(user, "results looked back on", batch, after=after, reason=reason)
    if withdraw:
        empty = {item.release.specimen for item in items if item.kind == LookBack.TUBE_CLOSED}
        outcomes.refresh(batch, user, reason, recalled=barcodes.keys() - {item.pk for item in empty})
        for some in chunks(list(empty)):
            close_in_batch(user, batch, some, reason, {specimen.tube_id for specimen in some})
        free = batch.outcomes.filter(
            standing=Standing.WITHDRAWN, releasable=True, value=F("release__outcome")
        )
        if again := sorted(barcodes.keys() & set(free.values_list("specimen", flat=True))):
            holding.hold_specimens(user=user, specimen_ids=again, reason=reason)
    elif answered := [item.release.specimen_id for item in items if item.kind == LookBack.DISPUTED]:
        unreleased = batch.outcomes.exclude(standing__in=RELEASED_STANDINGS).values("specimen")
        holds = referring.standing().filter(specimen__in=answered).exclude(specimen__in=unreleased)
        holding.lift_holds(user=user, holds=holds, reason=reason)
    return len(barcodes)
