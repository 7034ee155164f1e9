"""Referring to a supervisor what another system says against a specimen. The caller holds `lock_tubes`."""

from collections.abc import Collection, Mapping
from typing import Any

from django.db.models import Q, QuerySet

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.lab.models import LookBack, Specimen, SpecimenHold, SpecimenOutcome, Well
from labpool.lab.models.hold import SYSTEM_ACCOUNT
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.lab.services.deriving import outcomes


def system_account() -> User:
    """It cannot log in, and stands for whatever a message brings about."""
    user, _ = User.objects.get_or_create(
        username=SYSTEM_ACCOUNT, defaults={"role": Role.VIEWER, "is_active": False, "password": "!"}
    )
    return user


def standing() -> QuerySet[SpecimenHold]:
    return SpecimenHold.objects.filter(placed_by__username=SYSTEM_ACCOUNT, lifted_at=None)


def doubt_tubes(tube_ids: Collection[int | None], reason: str, source: str) -> None:
    """Whose they are is in doubt, for every assay. What is out is listed to be looked back on."""
    for ids in chunks(list(tube_ids)):
        on_tubes = Specimen.objects.filter(tube__in=ids).exclude(status=Specimen.Status.REJECTED)
        held = hold(on_tubes, reason, source)
        look_back_on(SpecimenOutcome.objects.filter(specimen__in=held), f"{reason} ({source})")


def doubt(specimens: QuerySet[Specimen], reason: str, source: str) -> None:
    """Holds them, and lists what is out to be looked back on."""
    look_back_on(SpecimenOutcome.objects.filter(specimen__in=hold(specimens, reason, source)), reason)


def doubt_wells(wells: QuerySet[Well], reason: str, source: str) -> None:
    """The specimens in them, alone or in a pool."""
    inside = Q(pk__in=wells.values("specimen")) | Q(memberships__pool__in=wells.values("pool"))
    doubt(Specimen.objects.filter(pk__in=Specimen.objects.filter(inside).values("pk")), reason, source)


def hold(specimens: QuerySet[Specimen], reason: str, source: str) -> list[Specimen]:
    """Once for each `source`, so a supervisor's answer stands if it says the same again."""
    due = list(specimens.exclude(holds__traced=source).order_by("id"))
    if due:
        user = system_account()
        SpecimenHold.objects.bulk_create(
            SpecimenHold(specimen=item, reason=reason, traced=source, placed_by=user) for item in due
        )
        audit.record_each(user, "specimen held", dict.fromkeys(due, ({}, {})), reason=f"{reason} ({source})")
        outcomes.refresh_batches({item.batch_id for item in due}, None)
    return due


def drop(holds: QuerySet[SpecimenHold], reason: str) -> None:
    """Referrals whose cause has left the record. A look-back stays, since a result has gone out."""
    found = list(holds.select_related("specimen"))
    SpecimenHold.objects.filter(pk__in=holds.values("pk")).update(lifted_at=clock.now())
    changes: dict[Specimen, tuple[audit.Values, audit.Values]] = {item.specimen: ({}, {}) for item in found}
    if changes:
        audit.record_each(system_account(), "specimen no longer held", changes, reason=reason)
    outcomes.refresh_batches({item.batch_id for item in changes}, None)


def pass_on(new_specimens: Mapping[int, int]) -> None:
    """A further assay on a tube is held like the others. `new_specimens` has their ids, by their tubes'."""
    for tube_ids in chunks(list(new_specimens)):
        holds = standing().filter(specimen__tube__in=tube_ids)
        for tube_id, reason, source in holds.values_list("specimen__tube", "reason", "traced").distinct():
            hold(Specimen.objects.filter(pk=new_specimens[tube_id]), reason, source)


@prepared
def _left_on_rejected() -> Tuples:
    left = SpecimenHold.objects.filter(lifted_at=None, specimen__status=Specimen.Status.REJECTED)
    return left.order_by("id").values_list("id", "specimen__barcode_key")


def take_over(user: User, assay_id: int, new_specimens: Mapping[str, int]) -> None:
    """Rejecting a tube and registering it again lifts no hold. `new_specimens` has their ids, by barcode."""
    left = _left_on_rejected()
    by_key = {barcode_key(barcode): pk for barcode, pk in new_specimens.items()} if left else {}
    if not (ids := [pk for pk, key in left if key in by_key]):
        return
    for old in SpecimenHold.objects.filter(pk__in=ids).select_related("specimen", "placed_by").order_by("id"):
        specimen = Specimen.objects.get(pk=by_key[old.specimen.barcode_key])
        same: dict[str, Any] = {"reason": old.reason, "traced": old.traced, "placed_by": old.placed_by}
        # For another assay it is copied, once, and still awaits the tube for its own.
        is_moved = old.is_referred or old.specimen.assay_id == assay_id
        namesakes = Specimen.objects.with_barcode(specimen.barcode).filter(assay=assay_id)
        copies = SpecimenHold.objects.filter(specimen__in=namesakes, **same)
        if (is_moved or not (old.traced or copies.exists())) and specimen.holds.get_or_create(**same)[1]:
            audit.record(user, "specimen held", specimen, reason=f"As before it was rejected: {old.why}")
        if is_moved:
            SpecimenHold.objects.filter(pk=old.pk).update(lifted_at=clock.now())


def look_back_on(doubted: QuerySet[SpecimenOutcome], message: str, kind: str = LookBack.DISPUTED) -> None:
    """Those of them that are released. A result is listed once, with every doubt that is still open."""
    for release_id, batch_id in doubted.filter(standing__in=RELEASED_STANDINGS).values_list(
        "release", "batch"
    ):
        item, _ = LookBack.objects.get_or_create(
            release_id=release_id, batch_id=batch_id, defaults={"kind": kind, "message": message}
        )
        if item.settled_at:
            item.message = message
        elif message not in item.message:
            item.message += f" {message}"
        if kind == LookBack.TUBE_CLOSED or (item.settled_at and item.kind == LookBack.TUBE_CLOSED):
            item.kind = kind
        item.settled_at = None
        item.save()
