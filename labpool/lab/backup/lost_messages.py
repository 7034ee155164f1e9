"""What other systems said after a backup was made. They will not say it again."""

from collections.abc import Iterator, Mapping

from django.db.models import Q

from labpool.lab.backup import schema
from labpool.lab.models import Member, Message, Order, SampleResult
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.deriving.uncounted import lit_targets
from labpool.lab.services.intake import order_doubts

Said = tuple[object, ...]


def uncounted_signals(last_ids: Mapping[str, int]) -> Iterator[str]:
    """The barcodes that they bear on. Those that were confirmed show in the outcomes."""
    results = schema.added(SampleResult, last_ids).filter(is_control=False)
    for result in results.exclude(state=SampleResult.State.CONFIRMED):
        if lit_targets(result):
            members = Member.objects.filter(pool__label=result.sample.upper())
            yield from members.values_list("specimen__barcode", flat=True) or [result.sample]


def changed_orders(last_ids: Mapping[str, int]) -> dict[int, Said]:
    """Those of the backup's that may no longer be as it has them."""
    changed = (
        Q(message__gt=last_ids.get(Message._meta.db_table, 0))
        | Q(state=Order.State.CANCELLED)
        | Q(note__in=order_doubts.IN_BRIEF)
    )
    own = Order.objects.filter(changed, pk__lte=last_ids.get(Order._meta.db_table, 0))
    return {order.pk: _said(order) for order in own.select_related("subject")}


def _said(order: Order) -> Said:
    is_void = order.state == Order.State.CANCELLED or order.note in order_doubts.IN_BRIEF
    return order.barcode_key, order.subject.details if order.subject else None, is_void


def doubt_orders(changed: Mapping[int, Said]) -> None:
    """Once the backup is loaded."""
    for ids in chunks(list(changed)):
        for order in Order.objects.filter(pk__in=ids, state=Order.State.EXPECTED).select_related("subject"):
            if _said(order) != changed[order.pk]:
                order_doubts.keep(order, order_doubts.RESTORED)
