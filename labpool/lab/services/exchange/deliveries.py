"""Which deliveries may go now, and what became of each attempt. The sending itself is the caller's."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import connection, transaction
from django.db.models import Count, Exists, Min, OuterRef, Q, QuerySet

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import clean_reason, printable
from labpool.lab.models import Delivery, Destination, Release
from labpool.lab.services.exchange import partners, reports
from labpool.refusals import Conflict

AT_A_TIME = 100
LONGEST_PAUSE_SECONDS = 30  # with the wait for an answer, under a minute
LONGEST_PROBLEM = 500
STUCK_AFTER = timedelta(minutes=5)


def unsettled() -> QuerySet[Delivery]:
    return Delivery.objects.filter(settled_at=None)


def destinations_due() -> list[int]:
    now = clock.now()
    due = unsettled().filter(destination=OuterRef("pk"), due_at__lte=now)
    ready = partners.destinations().filter(Exists(due), is_paused=False, due_at__lte=now)
    return list(ready.values_list("id", flat=True))


def next_for(destination: Destination) -> list[Delivery]:
    """With their bodies. None of them has an earlier one about its specimen that is still to go."""
    own = unsettled().filter(destination=destination)
    # By specimen alone, so that the database takes that index.
    earlier = Delivery.objects.filter(specimen=OuterRef("specimen"), pk__lt=OuterRef("pk"))
    earlier = earlier.filter(destination=OuterRef("destination"), state__in=Delivery.OPEN)
    due = list(own.filter(~Exists(earlier), due_at__lte=clock.now()).order_by("due_at", "id")[:AT_A_TIME])
    started = clock.now()
    if unwritten := [delivery for delivery in due if not delivery.body]:
        for delivery, report in zip(unwritten, reports.reports_for(unwritten, destination), strict=True):
            delivery.body = reports.written(report, destination.format).decode()
        with transaction.atomic(), connection.cursor() as cursor:
            statement = f"UPDATE {Delivery._meta.db_table} SET body = %s WHERE id = %s"
            cursor.executemany(statement, [(delivery.body, delivery.pk) for delivery in unwritten])
            erased_meanwhile = own.filter(subject__erased_at__gte=started)
            erased_meanwhile.filter(pk__in=[delivery.pk for delivery in unwritten]).update(body="")
    return due


def _after_pause(failures: int) -> datetime:
    return clock.now() + timedelta(seconds=min(2 ** min(failures - 1, 10), LONGEST_PAUSE_SECONDS))


def record_delivered(delivery: Delivery) -> None:
    """Written out, as the ORM would take longer over it than sending the message does."""
    columns = "state = %s, settled_at = %s, attempts = %s, problem = ''"
    now = connection.ops.adapt_datetimefield_value(clock.now())
    with connection.cursor() as cursor:
        cursor.execute(
            f"UPDATE {Delivery._meta.db_table} SET {columns} WHERE id = %s",
            [Delivery.State.DELIVERED.value, now, delivery.attempts + 1, delivery.pk],
        )


def record_failed(
    delivery: Delivery, problem: str, *, refused: bool = False, keeps_place: bool = False
) -> None:
    """It goes to the back, so that one message that a receiver cannot take holds up no other specimen's."""
    unsettled().filter(pk=delivery.pk).update(
        state=Delivery.State.REFUSED if refused else delivery.state,
        attempts=delivery.attempts + 1,
        problem=printable(problem[:LONGEST_PROBLEM], " "),
        due_at=delivery.due_at if keeps_place else _after_pause(delivery.attempts + 1),
    )


def record_reach(destination: Destination, problem: str = "") -> None:
    """Whether the destination answered at all."""
    if problem or destination.failures:
        destination.failures = destination.failures + 1 if problem else 0
        Destination.objects.filter(pk=destination.pk).update(
            failures=destination.failures,
            problem=printable(problem[:LONGEST_PROBLEM], " "),
            due_at=_after_pause(destination.failures) if problem else clock.now(),
        )


@transaction.atomic
def retry_now(*, user: User, destination: Destination) -> None:
    user.require(Role.TECHNICIAN, "try a delivery again")
    now = clock.now()
    Destination.objects.filter(pk=destination.pk).update(due_at=now)
    unsettled().filter(destination=destination, due_at__gt=now).update(due_at=now)
    audit.record(user, "deliveries tried again", destination)


@transaction.atomic
def abandon(*, user: User, delivery: Delivery, reason: str) -> Delivery:
    """Later messages about its specimen can then go."""
    user.require(Role.SUPERVISOR, "give up a delivery")
    reason = clean_reason(reason)
    values = {"state": Delivery.State.ABANDONED, "settled_at": clock.now(), "problem": reason}
    if not unsettled().filter(pk=delivery.pk).update(**values):
        raise Conflict("This is no longer waiting to be delivered.")
    audit.record(user, "delivery given up", delivery, after={"to": str(delivery.destination)}, reason=reason)
    delivery.refresh_from_db()
    return delivery


@dataclass(frozen=True, slots=True)
class Backlog:
    destination: Destination
    count: int
    problem: str  # empty while all is well


def backlogs() -> list[Backlog]:
    tallies = unsettled().values_list("destination").order_by()
    refused = Count("id", filter=Q(state=Delivery.State.REFUSED))
    found = {
        row[0]: row[1:] for row in tallies.annotate(n=Count("id"), refused=refused, since=Min("created_at"))
    }
    return [_backlog(item, *found.get(item.pk, (0, 0, None))) for item in partners.destinations()]


def _backlog(destination: Destination, count: int, refused: int, since: datetime | None) -> Backlog:
    if not count:  # or else nothing is even following the feed
        unqueued = Release.objects.filter(pk__gt=destination.cursor)
        since = unqueued.order_by("id").values_list("at", flat=True).first()
        count = unqueued.values("specimen").distinct().count() if since else 0
    if since is None:
        return Backlog(destination, 0, "")
    problem = ""
    if destination.is_paused:
        problem = "It is paused."
    elif destination.problem:
        problem = destination.problem
    elif refused:
        problem = f"It refuses {refused:,} of them."
    elif clock.now() - since > STUCK_AFTER:
        problem = "They are not being sent, or only slowly. Check that labpool's server, or its worker, runs."
    return Backlog(destination, count, problem)
