"""An order and its tube: joining one that is here already, cancelling, and what is overdue."""

from datetime import timedelta

from django.db import transaction
from django.db.models import Q, QuerySet

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import AuditEntry, Role, User
from labpool.accounts.validation import clean_reason
from labpool.lab.models import Exchange, Order, Sender, Specimen, SpecimenType
from labpool.lab.models.outcome import RELEASED_STANDINGS
from labpool.lab.models.specimen import search_key
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.common.names import find_or_make
from labpool.lab.services.common.prepared import has_row
from labpool.lab.services.deriving import other_patients, referring, refused_orders
from labpool.lab.services.intake import further_assays, order_doubts, ordered, subjects
from labpool.lab.services.intake.completing import has_subject_columns
from labpool.lab.services.intake.telling_again import tell_again
from labpool.pooling.decoding import Outcome
from labpool.refusals import Conflict
from labpool.wording import listed

NAMED_ITS_TUBE = "order gave a tube its subject"


def origin(sender: Sender) -> str:
    return f"({sender.application[:60]})"


def needing_attention() -> QuerySet[Order]:
    """Overdue, or with a tube of that barcode that they could not join."""
    limit = clock.now() - timedelta(hours=Exchange.get().overdue_hours)
    overdue = Q(ordered_at__lt=limit) & (Q(collected_at=None) | Q(collected_at__lt=limit))
    return Order.objects.filter(overdue | ~Q(note=""), state=Order.State.EXPECTED)


def is_in_hand(order: Order) -> bool:
    return order.specimen is not None and order.specimen.status in Specimen.UNFINISHED


def join_tube(order: Order, *, vouched: bool = False) -> bool:
    """The caller holds `lock_tubes`. A finished specimen's barcode may be on a new tube by now, so an order
    joins one only if somebody has `vouched` that it is the same tube."""
    if not has_row(Specimen, "search_key", search_key(order.barcode)):
        return False
    namesakes = list(
        Specimen.objects.with_barcode(order.barcode).order_by("-id").prefetch_related("tube__subject")
    )
    usable = [item for item in namesakes if item.status != Specimen.Status.REJECTED]
    live = [item for item in usable if item.status in Specimen.UNFINISHED and not item.closed_at]
    here = next((item for item in live if item.assay_id == order.assay_id), live[0] if live else None)
    if vouched and here is None:
        here = usable[0] if usable else None
    if here is None:
        return _stays_expected(order, namesakes)
    own = next(
        (item for item in usable if (item.tube_id, item.assay_id) == (here.tube_id, order.assay_id)), None
    )
    if own and own not in live and not vouched:
        return _stays_expected(order, usable)
    _check_agreement(order, here, vouched)
    if not vouched and (doubt := _doubt(order, here)):
        order_doubts.keep(order, doubt)
        return False
    specimen = own or _add_to_tube(order, here)
    known = specimen.subject.details if specimen.subject else None
    _complete(specimen, order)
    ordered.receive([(order, specimen)])
    if order.subject and subjects.is_newly_known(known, order.subject.details):
        audit.record(None, NAMED_ITS_TUBE, order, origin=origin(order.sender))
        on_tube = Specimen.objects.filter(tube=specimen.tube_id or 0)
        tell_again(on_tube.exclude(pk=specimen.pk))
        other_patients.after_new_subject(on_tube)
        if not vouched:
            refused_orders.refer({specimen.barcode: specimen.pk})
    if specimen.batch_id:
        tell_again([specimen], order)
    return True


def _doubt(order: Order, specimen: Specimen) -> str:
    """Only where the order would say whose the tube is."""
    known = specimen.subject.details if specimen.subject else None
    if order.subject is None or not subjects.is_newly_known(known, order.subject.details):
        return ""
    expected = Order.objects.filter(barcode_key=order.barcode_key, state=Order.State.EXPECTED)
    return order_doubts.doubt(order, list(expected), known, specimen.collected_at)


def _stays_expected(order: Order, namesakes: list[Specimen]) -> bool:
    """A barcode that was last another subject's is simply in use again, unless a result has yet to go out."""
    for specimen in filter(_has_more_to_release, namesakes):
        ordered.refer_if_anothers(order, specimen)
    if namesakes and not ordered.differences(order, namesakes[0]):
        order_doubts.keep(
            order,
            "A tube with this barcode is finished or closed. Scan the tube that is to be tested. "
            "If the order is for a result that is already released, a supervisor can join them.",
        )
    return False


def _has_more_to_release(specimen: Specimen) -> bool:
    """Any result but "collect again", after which a barcode may well come back."""
    return specimen.outcomes.exclude(standing__in=RELEASED_STANDINGS).exclude(value=Outcome.INVALID).exists()


def _check_agreement(order: Order, specimen: Specimen, vouched: bool) -> None:
    differing = ordered.differences(order, specimen)
    if order_doubts.are_different_days(order.collected_at, specimen.collected_at) and not vouched:
        differing.append("day of collection")
    if differing:
        raise Conflict(
            f"{order} disagrees with the tube that is registered under that barcode, "
            f"in its {listed(differing)}. "
            "Check the label. If the specimen is wrong, correct it and try this again."
        )


def _add_to_tube(order: Order, sibling: Specimen) -> Specimen:
    """Nobody scans a tube again for a further test, so an account that cannot log in registers it."""
    return further_assays.add_to_tube(referring.system_account(), sibling, order.assay, urgent=order.urgent)


def _complete(specimen: Specimen, order: Order) -> None:
    """The tube gains what it lacked. Its type and urgency matter only until it is pooled."""
    tube = specimen.tube
    assert tube is not None
    if tube.subject and order.subject and subjects.complete(tube.subject, order.subject.details):
        tube.subject.save()
    tube.subject_id = tube.subject_id or order.subject_id
    tube.submitter_id = tube.submitter_id or order.submitter_id
    if order.specimen_type and not tube.specimen_type_id and not tube.specimens.exclude(batch=None).exists():
        tube.specimen_type = find_or_make(SpecimenType, [order.specimen_type])[order.specimen_type]
    tube.save()
    specimen.collected_at = specimen.collected_at or order.collected_at
    specimen.urgent = specimen.urgent or (order.urgent and specimen.batch_id is None)
    specimen.save(update_fields=["collected_at", "urgent"])


def cancel(order: Order, note: str, user: User | None = None) -> None:
    """The caller holds `lock_tubes`. A specimen that nothing else asks for is taken out of the queue."""
    specimen = Specimen.objects.filter(pk=order.specimen_id or 0).first()
    if specimen and specimen.batch_id:
        raise Conflict(
            f"{order} cannot be cancelled: the tube is already in batch {specimen.batch_id}, and its result "
            "will be sent. Tell whoever ordered it."
        )
    order.state, order.settled_at, order.note = Order.State.CANCELLED, clock.now(), note
    order.save(update_fields=["state", "settled_at", "note"])
    if (
        specimen
        and not specimen.closed_at
        and not specimen.orders.filter(state=Order.State.RECEIVED).exists()
    ):
        specimen.status, specimen.closed_at = Specimen.Status.REJECTED, clock.now()
        specimen.closed_reason = reason = f"Its order was cancelled. {note}"
        specimen.save(update_fields=["status", "closed_at", "closed_reason"])
        audit.record(user, "specimen rejected", specimen, reason=reason, origin=origin(order.sender))
    if specimen:
        _doubt_the_subject_it_gave(order, specimen)


def _doubt_the_subject_it_gave(order: Order, specimen: Specimen) -> None:
    """It may have been cancelled for being on the wrong tube, whose other results would go to its patient."""
    gave = AuditEntry.objects.filter(subject_type="order", subject_id=order.pk, action=NAMED_ITS_TUBE)
    agreeing = Order.objects.filter(specimen__tube=specimen.tube_id or 0, state=Order.State.RECEIVED)
    has_named_it = gave.exists() or _named_it_on_arrival(order, specimen)
    if has_named_it and not agreeing.filter(subject=order.subject_id).exists():
        reason = "The tube's subject came from an order that was then cancelled. Check the label."
        referring.doubt_tubes([specimen.tube_id], reason, f"order {order.number}")


def _named_it_on_arrival(order: Order, specimen: Specimen) -> bool:
    on_tube = list(Specimen.objects.filter(tube=specimen.tube_id or 0))
    came_first = all(order.ordered_at <= item.registered_at for item in on_tube)
    return bool(order.subject_id) and came_first and not any(map(has_subject_columns, on_tube))


def _still_expected(order: Order) -> Order:
    lock_tubes()
    order = Order.objects.get(pk=order.pk)
    if order.state != Order.State.EXPECTED:
        raise Conflict(f"{order} has been {order.state}.")
    return order


@transaction.atomic
def cancel_order(*, user: User, order: Order, reason: str) -> Order:
    """For a tube that will not come. The sender is not told."""
    user.require(Role.TECHNICIAN, "cancel an order")
    reason = clean_reason(reason)
    order = _still_expected(order)
    cancel(order, reason, user)
    audit.record(user, "orders cancelled", order, reason=reason)
    return order


@transaction.atomic
def join_order(*, user: User, order: Order) -> Order:
    user.require(Role.SUPERVISOR, "join an order to a tube")
    order = _still_expected(order)
    if not join_tube(order, vouched=True):
        raise Conflict(f"No tube with the barcode {order.barcode} is here for {order.assay}. Scan it.")
    audit.record(user, "orders received", order)
    return order
