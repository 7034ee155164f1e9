"""Turning the release feed into deliveries. Each destination follows it by a cursor, so releasing needs to
know nothing of destinations, and nothing can be missed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta

from django.db import connection, transaction
from django.db.models import Exists, Max, OuterRef

from labpool import clock
from labpool.formats.messages import acks
from labpool.lab.models import Delivery, Destination, Order, Release, Specimen
from labpool.lab.services.common.bulk import chunks, insert_rows
from labpool.lab.services.exchange import partners, reports

REJECTIONS_LOOKED_FOR = timedelta(days=30)
WITHDRAWN = Release.Kind.WITHDRAWN.value

Addressee = tuple[int | None, int | None]  # the order and the subject that a message is filed under


@dataclass(slots=True)
class _Event:
    """What happened to a specimen's analytes together."""

    specimen_id: int
    release_id: int | None  # the last of them
    kind: str
    analytes: set[str]


def catch_up() -> None:
    destinations = list(partners.destinations())
    if destinations:
        last = Release.objects.aggregate(last=Max("id", default=0))["last"]
        for destination in destinations:
            if destination.cursor < last:
                _follow_feed(destination.pk)


def _locked(destination_id: int) -> Destination | None:
    return partners.destinations().select_for_update(no_key=True).filter(pk=destination_id).first()


@transaction.atomic
def _follow_feed(destination_id: int) -> None:
    if (destination := _locked(destination_id)) is None:
        return
    events: list[_Event] = []
    latest: dict[int, _Event] = {}
    releases = Release.objects.filter(pk__gt=destination.cursor).order_by("id")
    for pk, specimen_id, analyte, kind in releases.values_list(
        "id", "specimen", "analyte", "kind"
    ).iterator():
        event = latest.get(specimen_id)
        if event is None or analyte in event.analytes or (event.kind == WITHDRAWN) != (kind == WITHDRAWN):
            event = latest[specimen_id] = _Event(specimen_id, pk, kind, set())
            events.append(event)
        event.release_id = destination.cursor = pk
        event.analytes.add(analyte)
        event.kind = event.kind if kind == Release.Kind.RELEASED else kind
    for chunk in chunks(_not_misfiled(events)):
        _queue(destination, list(_addressed(destination, chunk)))
    destination.save(update_fields=["cursor"])


def _not_misfiled(events: Sequence[_Event]) -> list[_Event]:
    """A result that is withdrawn by now, from a tube that turned out to be another's, goes to nobody."""
    withdrawals = [event.release_id or 0 for event in events if event.kind == WITHDRAWN]
    former = {pk for ids in chunks(withdrawals) for pk in reports.former_subjects(ids)}
    recalled: dict[int, set[str]] = defaultdict(set)
    kept = []
    for event in reversed(events):
        if event.release_id in former:
            recalled[event.specimen_id] |= event.analytes
        if event.kind == WITHDRAWN or not event.analytes <= recalled[event.specimen_id]:
            kept.append(event)
    return kept[::-1]


def _addressed(destination: Destination, events: Sequence[_Event]) -> Iterator[tuple[_Event, Addressee]]:
    """A withdrawal goes wherever the result went, even if the tube has since got another subject."""
    ids = [event.specimen_id for event in events]
    orders = reports.orders_answered(ids)
    subjects = dict(Specimen.objects.filter(pk__in=ids).values_list("id", "tube__subject"))
    withdrawn = [event for event in events if event.kind == WITHDRAWN]
    told = _last_told(destination, [event.specimen_id for event in withdrawn])
    # One that has replaced another destination may lead to the system that has the result.
    former = reports.former_subjects(
        {event.release_id or 0 for event in withdrawn if event.specimen_id not in told}
    )
    most = 1 if destination.format == Destination.Format.FHIR else None  # a bundle is about the specimen
    for event in events:
        key = event.specimen_id
        if key not in told and event.release_id in former:
            told[key] = [(None, former[event.release_id])]
        elif event.kind != WITHDRAWN or key not in told:
            answered: list[int | None] = [order.pk for order in orders[key][:most]]
            told[key] = [(order_id, subjects[key]) for order_id in answered or [None]]
        yield from ((event, addressee) for addressee in told[key])


def _last_told(destination: Destination, specimen_ids: list[int]) -> dict[int, list[Addressee]]:
    by_release: dict[tuple[int, int], list[Addressee]] = defaultdict(list)
    earlier = destination.deliveries.filter(specimen__in=specimen_ids).order_by("id")
    for specimen, release, order, subject in earlier.values_list("specimen", "release", "order", "subject"):
        by_release[specimen, release].append((order, subject))
    return {specimen: list(dict.fromkeys(addressees)) for (specimen, _), addressees in by_release.items()}


def _queue(destination: Destination, addressed: Sequence[tuple[_Event, Addressee]]) -> None:
    now = connection.ops.adapt_datetimefield_value(clock.now())
    shared = {"destination_id": destination.pk, "created_at": now, "due_at": now}
    shared |= {"state": Delivery.State.WAITING.value, "attempts": 0, "body": "", "problem": ""}
    insert_rows(
        Delivery,
        ("specimen_id", "release_id", "kind", "order_id", "subject_id", "message_id", *shared),
        [
            (event.specimen_id, event.release_id, event.kind, *addressee, acks.new_id(), *shared.values())
            for event, addressee in addressed
        ],
    )


def tell_of_rejections() -> None:
    """Whoever ordered a test waits for an answer, also when the tube could not be used."""
    for destination in partners.destinations():
        since = max(destination.created_at, clock.now() - REJECTIONS_LOOKED_FOR)
        rejected = Specimen.objects.filter(status=Specimen.Status.REJECTED, closed_at__gte=since)
        told = destination.deliveries.filter(specimen=OuterRef("specimen"), order=OuterRef("pk"))
        untold = Order.objects.filter(~Exists(told), state=Order.State.RECEIVED, specimen__in=rejected)
        if not untold.exists():
            continue
        with transaction.atomic():
            if _locked(destination.pk):
                found = untold.order_by("id").values_list("specimen", "id", "subject")
                events = [(_Event(row[0], None, Delivery.REJECTED, set()), row[1:]) for row in found]
                _queue(destination, events)
