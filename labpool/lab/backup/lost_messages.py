"""What other systems said after a backup was made. They will not say it again."""

from collections.abc import Iterator, Mapping

from django.db.models import Q

from labpool.lab.backup import schema
from labpool.lab.models import Member, Message, Order, SampleResult
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.deriving.uncounted import LONGEST_RUN, lit_targets, may_have_failed
from labpool.lab.services.intake import order_doubts

Said = tuple[object, ...]


def spoken_against(last_ids: Mapping[str, int]) -> Iterator[str]:
    """The barcodes that an analyser's later word bears on. A confirmed signal shows in the outcomes."""
    for sample in set(_samples(last_ids)):
        members = Member.objects.filter(pool__label=sample.upper())
        yield from members.values_list("specimen__barcode", flat=True) or [sample]


def _samples(last_ids: Mapping[str, int]) -> Iterator[str]:
    backed_up = SampleResult.objects.filter(pk__lte=last_ids.get(SampleResult._meta.db_table, 0))
    for result in schema.added(SampleResult, last_ids):
        if result.is_control and may_have_failed(result):
            own = backed_up.filter(analyser=result.analyser, test=result.test, is_control=False)
            near = Q(received_at__gte=result.received_at - LONGEST_RUN) | Q(state=SampleResult.State.WAITING)
            yield from own.filter(near).values_list("sample", flat=True)
        elif not result.is_control and (
            result.is_correction or (result.state != SampleResult.State.CONFIRMED and lit_targets(result))
        ):
            yield result.sample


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
