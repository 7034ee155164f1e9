"""What a specimen's story says of its orders, of signals that did not count, and of what was sent."""

from collections.abc import Iterator

from labpool.formats.documents import Event
from labpool.lab.models import Delivery, Order, SampleResult, Specimen
from labpool.lab.services.deriving import uncounted
from labpool.lab.services.reporting import story_rows
from labpool.wording import listed

_WHAT = {"released": "result", "corrected": "correction", "withdrawn": "withdrawal", "rejected": "rejection"}


def events(specimen: Specimen) -> Iterator[Event]:
    for order in story_rows.orders(specimen.pk):
        yield Event(
            order.ordered_at, order.sender.application, f"Ordered: {order.test}, as order {order.number}"
        )
        if order.state == Order.State.CANCELLED and order.settled_at:
            yield Event(order.settled_at, "", f"Order {order.number}: {order.note}")
    for result in uncounted.about(specimen):
        said = listed(f"“{item['said']}”" for item in result.targets)
        yield Event(result.received_at, result.analyser, f"Reported {said} for {result.sample}. Not counted")
        if result.state == SampleResult.State.DISMISSED and result.settled_at:
            yield Event(
                result.settled_at, str(result.settled_by), f"Dismissed the {result.analyser}'s {said}"
            )
    for sent in story_rows.deliveries(specimen.pk):
        what = f"the {_WHAT[sent.kind]} to {sent.destination} (message {sent.message_id})"
        if sent.settled_at is None:
            yield Event(sent.created_at, "", f"Still to deliver {what}. {sent.problem}".strip())
        elif sent.state == Delivery.State.DELIVERED:
            yield Event(sent.settled_at, "", f"Delivered {what}")
        else:
            yield Event(sent.settled_at, "", f"Gave up delivering {what}: {sent.problem}")
