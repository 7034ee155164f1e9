"""When another system says that a tube is not the subject's that labpool has. The caller holds `lock_tubes`.

Its message may be refused and dismissed, so the doubt is kept with the tube, or with its expected order.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from labpool.accounts.validation import printable
from labpool.formats.messages.orders import Action, OrderLine
from labpool.formats.records import SubjectDetails
from labpool.lab.models import Message, Order, Sender, Specimen, Subject, Well
from labpool.lab.models.specimen import barcode_key, search_key
from labpool.lab.services.common import stamps
from labpool.lab.services.deriving import other_patients, referring, refused_orders
from labpool.lab.services.exchange.matching import Match
from labpool.lab.services.exchange.ordering import cancels, details_in
from labpool.lab.services.exchange.orders import origin
from labpool.lab.services.intake import order_doubts, subjects
from labpool.wording import listed


def after_refusal(message: Message, sender: Sender, lines: Sequence[OrderLine]) -> None:
    """Whatever it was refused for."""
    tubes: dict[str, set[int | None]] = defaultdict(set)
    for specimen, what in (*_on_its_barcodes(lines), *_under_its_numbers(sender, lines)):
        tubes[what].add(specimen.tube_id)
    for what, ids in tubes.items():
        referring.doubt_tubes(
            ids, f"{sender} says that {what}. {refused_orders.CHECK}", f"message {message.pk}"
        )
    placed = [line for line in lines if line.barcode and line.action != Action.CANCEL]
    barcodes = {printable(line.barcode) for line in placed}
    refused_orders.note(message, barcodes, {printable(line.number) for line in placed} - {""}, origin(sender))
    by_key = {barcode_key(line.barcode): line for line in lines}
    expected = Order.objects.filter(barcode_key__in=by_key, state=Order.State.EXPECTED)
    for order in expected.exclude(note=order_doubts.ANOTHERS_TUBE).select_related("subject"):
        if _other_subject(by_key[order.barcode_key], order.subject):
            order.note = order_doubts.DISPUTED
            order.save(update_fields=["note"])
    _doubt_unapplied(message, sender, lines)
    doubt_cancelled(sender, lines)
    _note_late_cancellations(sender, [line for line in lines if line.action == Action.CANCEL])


def _doubt_unapplied(message: Message, sender: Sender, lines: Sequence[OrderLine]) -> None:
    """Expected orders that would no longer be for their tube, had the message been taken."""
    expected = sender.orders.filter(
        number__in={line.number for line in lines} - {""}, state=Order.State.EXPECTED, message__lt=message.pk
    )
    for order in expected.select_related("subject"):
        said = [line for line in lines if line.number == order.number]
        changes = [line for line in said if line.action == Action.CHANGE]
        is_moved = changes and {"", order.barcode_key}.isdisjoint(barcode_key(line.barcode) for line in said)
        if is_moved or any(_other_subject(line, order.subject) for line in changes):
            order_doubts.keep(order, order_doubts.UNAPPLIED)


def doubt_cancelled(sender: Sender, lines: Sequence[OrderLine]) -> None:
    """Expected orders that a refused message cancels, whichever of the two came first."""
    for line in (line for line in lines if line.action == Action.CANCEL and line.number):
        for order in sender.orders.filter(number=line.number, state=Order.State.EXPECTED):
            if cancels(line, order):
                order_doubts.keep(order, order_doubts.UNAPPLIED)


def _note_late_cancellations(sender: Sender, lines: Sequence[OrderLine]) -> None:
    """Most are of tests that are no longer wanted, so they hold nothing. The review shows them."""
    batched = sender.orders.filter(state=Order.State.RECEIVED, specimen__batch__isnull=False)
    for line in lines:
        found = [order.pk for order in batched.filter(number=line.number) if cancels(line, order)]
        Order.objects.filter(pk__in=found).update(note=f"{sender} cancelled it once the tube was in a batch.")
        wells = Well.objects.filter(batch__specimens__tube__specimens__orders__in=found)
        stamps.touch(set(wells.values_list("plate", flat=True)))  # so that an open review is stale


def _other_subject(line: OrderLine, subject: Subject | None) -> str:
    said = SubjectDetails(line.patient.identifier) if line.action == Action.CANCEL else details_in(line)
    differing = subjects.differences(subject.details, said) if subject else []
    return f"this tube is from a subject with another {listed(differing)}" if differing else ""


def _on_its_barcodes(lines: Sequence[OrderLine]) -> Iterator[tuple[Specimen, str]]:
    by_key = {barcode_key(line.barcode): line for line in lines}
    here = Specimen.objects.unfinished().filter(search_key__in=[search_key(line.barcode) for line in lines])
    for specimen in here.described():
        if (line := by_key.get(specimen.barcode_key)) and (what := _other_subject(line, specimen.subject)):
            yield specimen, what


def _under_its_numbers(sender: Sender, lines: Sequence[OrderLine]) -> Iterator[tuple[Specimen, str]]:
    """An order's number also leads to a tube that is finished."""
    by_number: dict[str, list[OrderLine]] = defaultdict(list)
    for line in (line for line in lines if line.number):
        by_number[line.number].append(line)
    received = sender.orders.filter(number__in=by_number, state=Order.State.RECEIVED)
    for order in received.select_related("specimen__tube__subject"):
        assert order.specimen is not None
        said = by_number[order.number]
        if own := [line for line in said if barcode_key(line.barcode) in ("", order.barcode_key)]:
            if what := _other_subject(own[0], order.specimen.subject):
                yield order.specimen, what
        elif any(line.action == Action.CHANGE and line.test == order.test for line in said):
            yield order.specimen, f"order {order.number} is for another tube than this one"


def on_settling(found: Sequence[Match]) -> None:
    """Whether an analyser's results are confirmed or dismissed."""
    tested = {match.result.pk: pk for match in found if match.well and (pk := match.well.specimen_id)}
    for result in (match.result for match in found if match.well is None):  # such as one that is pooled
        if specimen := Specimen.objects.unfinished().with_barcode(result.sample).order_by("id").last():
            tested[result.pk] = specimen.pk
    other_patients.refer(tested)
