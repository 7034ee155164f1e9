"""A supervisor keeps specimens back, and lets them go again."""

from collections.abc import Collection, Sequence

from django.db import transaction
from django.db.models import QuerySet

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason
from labpool.lab.models import Specimen, SpecimenHold, SpecimenOutcome
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.locking import lock_assay
from labpool.lab.services.deriving import outcomes
from labpool.refusals import Conflict


def standing_holds(specimen: Specimen) -> QuerySet[SpecimenHold]:
    return specimen.holds.filter(lifted_at=None).order_by("id")


def _locked(specimen: Specimen) -> Specimen:
    """A hold does not touch the tube, so its own assay's lock will do."""
    assay = lock_assay(Specimen.objects.values_list("assay", flat=True).get(pk=specimen.pk))
    if fresh := assay.specimens.filter(pk=specimen.pk).first():
        return fresh
    raise Conflict(f"{specimen} has just been moved to another assay. Try again.")


@transaction.atomic
def hold_specimen(*, user: User, specimen: Specimen, reason: str) -> None:
    """What is not released yet stays behind. What is out stays out."""
    user.require(Role.SUPERVISOR, "hold a specimen")
    reason = clean_reason(reason)
    specimen = _locked(specimen)
    if hold := standing_holds(specimen).filter(traced="").first():
        raise Conflict(f"{specimen} is already held: {hold.reason}")
    if not _place_holds(user, [specimen.pk], reason):
        state = "released" if specimen.batch_id else "rejected"
        raise Conflict(f"{specimen} has been {state}, so there is nothing left to hold.")
    audit.record(user, "specimen held", specimen, reason=reason)


@transaction.atomic
def hold_specimens(*, user: User, specimen_ids: Sequence[int], reason: str, traced: str = "") -> int:
    """Holds those with something unreleased, unless they are held for what was `traced` already. Gives
    their number."""
    user.require(Role.SUPERVISOR, "hold specimens")
    reason = clean_reason(reason)
    by_assay: dict[int, list[int]] = {}
    for ids in chunks(specimen_ids):
        for pk, assay_id in Specimen.objects.filter(pk__in=ids).values_list("id", "assay"):
            by_assay.setdefault(assay_id, []).append(pk)
    count = 0
    for assay in [lock_assay(pk) for pk in sorted(by_assay)]:
        if barcodes := _place_holds(user, by_assay[assay.pk], reason, traced):
            audit.record(user, "specimens held", assay, after={"barcodes": barcodes}, reason=reason)
            count += len(barcodes)
    return count


def _place_holds(user: User, specimen_ids: Sequence[int], reason: str, traced: str = "") -> list[str]:
    barcodes: list[str] = []
    batch_ids: set[int] = set()
    for ids in chunks(specimen_ids):
        unreleased = SpecimenOutcome.objects.filter(specimen__in=ids).exclude(standing__in=RELEASED_STANDINGS)
        held = SpecimenHold.objects.filter(specimen__in=ids, lifted_at=None, traced=traced)
        chosen = Specimen.objects.filter(pk__in=ids).exclude(pk__in=held.values("specimen"))
        due = chosen.waiting() | chosen.filter(pk__in=unreleased.values("specimen"))
        rows = list(due.order_by("id").values_list("id", "barcode", "batch"))
        SpecimenHold.objects.bulk_create(
            SpecimenHold(specimen_id=pk, reason=reason, traced=traced, placed_by=user) for pk, _, _ in rows
        )
        barcodes += [barcode for _, barcode, _ in rows]
        batch_ids.update(batch_id for _, _, batch_id in rows if batch_id)
    outcomes.refresh_batches(batch_ids, user)
    return barcodes


@transaction.atomic
def lift_hold(
    *, user: User, specimen: Specimen, reason: str = "", only: Collection[int] | None = None
) -> None:
    """Every hold on it, or `only` those with these ids."""
    user.require(Role.SUPERVISOR, "lift a hold")
    reason = clean_reason(reason, required=False)
    specimen = _locked(specimen)
    holds = standing_holds(specimen)
    if not (holds if only is None else holds.filter(pk__in=only)).update(lifted_at=clock.now()):
        raise Conflict(
            f"That hold on {specimen} has gone, and it has another."
            if holds.exists()
            else f"No supervisor is holding {specimen}."
        )
    audit.record(user, "specimen no longer held", specimen, reason=reason)
    if specimen.batch:
        outcomes.refresh(specimen.batch, user)


@transaction.atomic
def lift_holds(*, user: User, holds: QuerySet[SpecimenHold], reason: str = "") -> int:
    """Those of them that still stand. Gives their number."""
    user.require(Role.SUPERVISOR, "lift a hold")
    reason, count = clean_reason(reason, required=False), 0
    standing = holds.filter(lifted_at=None).order_by("id")
    for assay in [lock_assay(pk) for pk in sorted(set(standing.values_list("specimen__assay", flat=True)))]:
        rows = list(
            standing.filter(specimen__assay=assay).values_list("id", "specimen__barcode", "specimen__batch")
        )
        for ids in chunks([pk for pk, _, _ in rows]):
            SpecimenHold.objects.filter(pk__in=ids).update(lifted_at=clock.now())
        barcodes = [barcode for _, barcode, _ in rows]
        audit.record(user, "specimens no longer held", assay, after={"barcodes": barcodes}, reason=reason)
        outcomes.refresh_batches({batch_id for _, _, batch_id in rows}, user)
        count += len(rows)
    return count
