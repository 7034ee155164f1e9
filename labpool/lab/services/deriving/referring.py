"""Referring to a supervisor what another system says against a specimen. The caller holds `lock_tubes`."""

from collections.abc import Collection, Mapping

from django.db.models import QuerySet

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.lab.models import Batch, LookBack, Specimen, SpecimenHold, SpecimenOutcome
from labpool.lab.models.hold import SYSTEM_ACCOUNT
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.services.common.bulk import chunks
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


def hold(specimens: QuerySet[Specimen], reason: str, source: str) -> list[Specimen]:
    """Once for each `source`, so a supervisor's answer stands if it says the same again."""
    due = list(specimens.exclude(holds__traced=source).order_by("id"))
    if due:
        user = system_account()
        SpecimenHold.objects.bulk_create(
            SpecimenHold(specimen=item, reason=reason, traced=source, placed_by=user) for item in due
        )
        audit.record_each(user, "specimen held", dict.fromkeys(due, ({}, {})), reason=f"{reason} ({source})")
        for batch in Batch.objects.filter(pk__in={item.batch_id for item in due}).order_by("id"):
            outcomes.refresh(batch, None)
    return due


def pass_on(new_specimens: Mapping[int, int]) -> None:
    """A further assay on a tube is held like the others. `new_specimens` has their ids, by their tubes'."""
    for tube_ids in chunks(list(new_specimens)):
        holds = standing().filter(specimen__tube__in=tube_ids)
        for tube_id, reason, source in holds.values_list("specimen__tube", "reason", "traced").distinct():
            hold(Specimen.objects.filter(pk=new_specimens[tube_id]), reason, source)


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
