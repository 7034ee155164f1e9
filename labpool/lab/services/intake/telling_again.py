"""Sending a released result again, once it is known whose it is or who asked for it.

The release feed tells of each result only once, so these deliveries are made here.
"""

from collections.abc import Iterable

from labpool.formats.messages import acks
from labpool.lab.models import Delivery, Destination, Order, Specimen
from labpool.lab.models.outcome import RELEASED_STANDINGS


def tell_again(specimens: Iterable[Specimen], order: Order | None = None) -> None:
    """Under their tube's subject as it is now. With no `order`, a result goes only where it went, and under
    the same orders. The caller holds `lock_tubes`."""
    released = Specimen.objects.filter(
        pk__in=[specimen.pk for specimen in specimens], outcomes__standing__in=RELEASED_STANDINGS
    )
    for specimen in released.select_related("tube").distinct().order_by("id"):
        # Locked, so that the feed is not followed meanwhile. It will tell of what lies beyond a cursor.
        destinations = Destination.objects.filter(removed_at=None).select_for_update(no_key=True)
        for destination in destinations.order_by("id"):
            release = specimen.releases.filter(pk__lte=destination.cursor).order_by("id").last()
            if release is None:
                continue
            told = destination.deliveries.filter(specimen=specimen, release=release).order_by("id")
            Delivery.objects.bulk_create(
                Delivery(
                    destination=destination,
                    specimen=specimen,
                    release=release,
                    kind=release.kind,
                    order_id=order_id,
                    subject=specimen.subject,
                    message_id=acks.new_id(),
                )
                for order_id in ([order.pk] if order else dict.fromkeys(told.values_list("order", flat=True)))
            )
