"""What a specimen's story says of its orders, and of what was sent about it."""

from collections.abc import Iterator

from labpool.formats.documents import Event
from labpool.lab.models import Delivery, Order, Specimen

_WHAT = {"released": "result", "corrected": "correction", "withdrawn": "withdrawal", "rejected": "rejection"}


def events(specimen: Specimen) -> Iterator[Event]:
    for order in specimen.orders.prefetch_related("sender").order_by("id"):
        yield Event(
            order.ordered_at, order.sender.application, f"Ordered: {order.test}, as order {order.number}"
        )
        if order.state == Order.State.CANCELLED and order.settled_at:
            yield Event(order.settled_at, "", f"Order {order.number}: {order.note}")
    for sent in specimen.deliveries.defer("body").select_related("destination").order_by("id"):
        what = f"the {_WHAT[sent.kind]} to {sent.destination} (message {sent.message_id})"
        if sent.settled_at is None:
            yield Event(sent.created_at, "", f"Still to deliver {what}. {sent.problem}".strip())
        elif sent.state == Delivery.State.DELIVERED:
            yield Event(sent.settled_at, "", f"Delivered {what}")
        else:
            yield Event(sent.settled_at, "", f"Gave up delivering {what}: {sent.problem}")
