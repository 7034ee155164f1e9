"""What a tube takes from the orders that expect it, as it is registered. The caller holds `lock_tubes`."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

from labpool import clock
from labpool.formats.records import SpecimenRow
from labpool.lab.models import Assay, Order, Specimen, Subject
from labpool.lab.models.specimen import JUST_CLOSED, barcode_key
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.prepared import has_rows
from labpool.lab.services.deriving import referring
from labpool.lab.services.deriving.refused_orders import CHECK
from labpool.lab.services.intake import order_doubts, subjects
from labpool.lab.services.intake.order_doubts import ANOTHERS_TUBE
from labpool.refusals import Conflict, Problem, Refusal
from labpool.wording import listed

CANCELLATION_MATTERS = timedelta(days=30)  # after that, a tube with its barcode is taken for another
MOST_ZEROS_LOST = 6


class Expected:
    """The orders for some rows' barcodes."""

    def __init__(self, rows: Sequence[SpecimenRow]) -> None:
        self.orders: dict[str, list[Order]] = defaultdict(list)
        self.cancelled: dict[str, Order] = {}
        self.doubted: dict[str, dict[Order, str]] = {}  # those that a tube does not take, and why
        self.is_in_use = has_rows(Order)
        if not self.is_in_use:
            return
        # One that was cancelled after its tube came is about that tube, not this one.
        unmet = Order.objects.filter(specimen=None).select_related("subject", "submitter")
        for keys in chunks([barcode_key(row.barcode) for row in rows]):
            for order in unmet.filter(barcode_key__in=keys).prefetch_related("assay").order_by("id"):
                if order.settled_at and clock.now() - order.settled_at < CANCELLATION_MATTERS:
                    self.cancelled[order.barcode_key] = order
                elif order.state == Order.State.EXPECTED and order.assay.is_active:
                    self.orders[order.barcode_key].append(order)
        for row in rows if self.orders else ():
            self._set_aside_doubted(row)

    def _set_aside_doubted(self, row: SpecimenRow) -> None:
        orders, key = self._of(row), barcode_key(row.barcode)
        doubts = {order: order_doubts.doubt(order, orders, row.subject, row.collected_at) for order in orders}
        if any(doubts.values()):
            self.doubted[key] = {order: doubt for order, doubt in doubts.items() if doubt}
            self.orders[key] = [order for order in orders if not doubts[order]]

    def __bool__(self) -> bool:
        return bool(self.orders or self.cancelled)

    def _of(self, row: SpecimenRow) -> list[Order]:
        return self.orders.get(barcode_key(row.barcode), [])

    def assays(self, rows: Iterable[SpecimenRow]) -> list[Assay]:
        return list(dict.fromkeys(order.assay for row in rows for order in self._of(row)))

    def rows_for(self, assay: Assay, rows: Iterable[SpecimenRow]) -> list[SpecimenRow]:
        return [row for row in rows if any(order.assay_id == assay.pk for order in self._of(row))]

    def fill(self, rows: list[SpecimenRow]) -> list[SpecimenRow]:
        """With what they leave unsaid taken from their orders."""
        problems = [problem for row in rows for problem in self._disagreements(row)] if self.orders else []
        if problems:
            raise Refusal(*problems)
        return [self._filled(row) for row in rows] if self.orders else rows

    def _disagreements(self, row: SpecimenRow) -> Iterator[Problem]:
        for order in self._of(row):
            differing = (
                row.subject and order.subject and subjects.differences(row.subject, order.subject.details)
            )
            if differing:
                message = f"{order} is for a subject with another {listed(differing)}. Check the label."
                yield Problem(message, "subject", row.row or None)

    def _filled(self, row: SpecimenRow) -> SpecimenRow:
        for order in self._of(row):
            details = order.subject.details if order.subject else None
            if row.subject and details:
                details = replace(
                    details, **{at: own for at in subjects.DETAILS if (own := getattr(row.subject, at))}
                )
            row = replace(
                row,
                subject=details or row.subject,
                submitter=order.submitter.name,  # a scanning page keeps the last tube's
                specimen_type=row.specimen_type or order.specimen_type,
                collected_at=row.collected_at or order.collected_at,
                urgent=row.urgent or order.urgent,
            )
        return row

    def warnings(self, assay: Assay, rows: Sequence[SpecimenRow]) -> Iterator[str]:
        """Of tubes that are registered for `assay` although their orders do not ask for it."""
        if self.is_in_use and (found := _ordered_with_zeros([row for row in rows if not self._of(row)])):
            yield (
                f"An order expects {listed(found)}, which differs only by leading zeros, and is not met. "
                "Check that no spreadsheet dropped them."
            )
        if self.is_in_use and (found := _met_by_rejected([row for row in rows if not self._of(row)], assay)):
            yield (
                f"The order for {listed(found)} ended when its tube was rejected, so this one has neither "
                "that order nor its subject. Have it ordered again."
            )
        if not self:
            return
        for row in rows:
            for order, doubt in self.doubted.get(barcode_key(row.barcode), {}).items():
                yield (
                    f"{order} is not met, because {order_doubts.IN_BRIEF[doubt]}. "
                    "Check the label. If it is this tube's, a supervisor can join them under Orders."
                )
        unordered = [row for row in rows if not self.rows_for(assay, [row])]
        if found := [row.barcode for row in unordered if self._of(row)]:
            yield f"Not ordered for {assay}, but registered for it as well: {listed(found)}."
        keys = [barcode_key(row.barcode) for row in unordered if not self._of(row)]
        if found := [self.cancelled[key].barcode for key in keys if key in self.cancelled]:
            yield f"The order for {listed(found)} was cancelled. Reject what is not to be tested."

    def receive(self, specimen_ids: Sequence[int]) -> None:
        for ids in chunks(specimen_ids if self.orders else []):
            specimens = list(Specimen.objects.filter(pk__in=ids).select_related("tube"))
            receive(
                [
                    (order, specimen)
                    for specimen in specimens
                    for order in self.orders.get(specimen.barcode_key, [])
                    if order.assay_id == specimen.assay_id
                ]
            )
            for specimen in specimens:
                for order, doubt in self.doubted.get(specimen.barcode_key, {}).items():
                    order_doubts.keep(order, doubt)
                    if doubt == order_doubts.ANOTHER_DAY:
                        refer_if_anothers(order, specimen)


def differences(order: Order, specimen: Specimen) -> list[str]:
    if order.subject is None or specimen.subject is None:
        return []
    return subjects.differences(order.subject.details, specimen.subject.details)


def refer_if_anothers(order: Order, specimen: Specimen) -> None:
    if differing := differences(order, specimen):
        reason = f"{order.sender} says that this tube is from a subject with another {listed(differing)}."
        referring.doubt_tubes([specimen.tube_id], f"{reason} {CHECK}", f"message {order.message_id}")


def _ordered_with_zeros(rows: Sequence[SpecimenRow]) -> list[str]:
    numbers = [row.barcode for row in rows if row.barcode.isdecimal()]
    padded = ["0" * zeros + number for number in numbers for zeros in range(1, MOST_ZEROS_LOST + 1)]
    found = (
        Order.objects.filter(barcode_key__in=keys).values_list("barcode", "state") for keys in chunks(padded)
    )
    return sorted({barcode for some in found for barcode, state in some if state == Order.State.EXPECTED})


def _met_by_rejected(rows: Sequence[SpecimenRow], assay: Assay) -> list[str]:
    met = Order.objects.filter(
        assay=assay,
        state=Order.State.RECEIVED,
        specimen__status=Specimen.Status.REJECTED,
        specimen__closed_at__gt=clock.now() - JUST_CLOSED,
    )
    found = (
        met.filter(barcode_key__in=keys).values_list("barcode", flat=True)
        for keys in chunks([barcode_key(row.barcode) for row in rows if not row.subject])
    )
    return sorted({barcode for some in found for barcode in some})


def already_here_for(rows: Sequence[SpecimenRow]) -> list[Assay]:
    """A tube that is scanned twice must not gain an assay that nobody ordered."""
    here = Order.objects.filter(
        barcode_key__in=[barcode_key(row.barcode) for row in rows],
        state=Order.State.RECEIVED,
        specimen__status__in=Specimen.UNFINISHED,
    )
    return [order.assay for order in here[:1]]


def receive(pairs: Sequence[tuple[Order, Specimen]]) -> None:
    """Each order takes its tube's subject, so that one erasure reaches both."""
    replaced, now = set(), clock.now()
    for order, specimen in pairs:
        order.specimen, order.state, order.settled_at, order.note = specimen, Order.State.RECEIVED, now, ""
        if specimen.tube and order.subject_id and specimen.tube.subject_id not in (None, order.subject_id):
            replaced.add(order.subject_id)
            order.subject_id = specimen.tube.subject_id
    orders = [order for order, _ in pairs]
    Order.objects.bulk_update(orders, ["specimen", "subject"], batch_size=500)
    Order.objects.filter(pk__in=[order.pk for order in orders]).update(
        state=Order.State.RECEIVED, settled_at=now, note=""
    )
    forget_unused(replaced)


def forget_unused(subject_ids: Collection[int]) -> None:
    """No page would lead to them any more, so nobody could erase them."""
    if subject_ids:
        Subject.objects.filter(pk__in=subject_ids, tubes=None, orders=None, deliveries=None).delete()


def refuse_to_move(specimens: Sequence[Specimen]) -> None:
    for chunk in chunks(specimens):
        if order := Order.objects.filter(specimen__in=chunk, state=Order.State.RECEIVED).first():
            raise Conflict(
                f"{order.barcode} was ordered for {order.assay}, so it stays there. Add the other assay.",
                field="assay",
            )


def after_new_barcode(specimens: Sequence[Specimen], *, has_new_subject: bool) -> None:
    """A tube that was scanned as another has that other's subject."""
    orders = Order.objects.filter(specimen__in=specimens, state=Order.State.RECEIVED)
    if not has_new_subject and (order := orders.exclude(subject=None).first()):
        raise Conflict(
            f"The subject came with the order for {order.barcode}. If this is another tube, correct or clear "
            "the subject together with the barcode.",
            field="barcode",
        )
    expect_again(specimens)


def as_ordered(row: SpecimenRow, *, is_in_a_batch: bool) -> SpecimenRow:
    """A tube's details under its corrected barcode. Its type and urgency matter only until it is pooled."""
    filled = Expected([row]).fill([row])[0]
    return replace(filled, specimen_type=row.specimen_type, urgent=row.urgent) if is_in_a_batch else filled


def after_new_subject(specimens: Sequence[Specimen], recalled: Collection[Specimen]) -> None:
    """An order whose tube is somebody else's has no answer coming. It has again if that is taken back."""
    specimens = list(Specimen.objects.described().filter(pk__in=[item.pk for item in specimens]))
    subject = specimens[0].subject
    orders = Order.objects.filter(barcode_key=specimens[0].barcode_key).exclude(subject=None)
    own = orders.filter(subject__key=subject.key) if subject else orders.none()
    orders.filter(specimen__in=specimens, state=Order.State.RECEIVED).exclude(pk__in=own).update(
        state=Order.State.EXPECTED, specimen=None, settled_at=None, note=ANOTHERS_TUBE
    )
    to_come = {
        item.assay_id: item for item in specimens if item.status in Specimen.UNFINISHED or item in recalled
    }
    parted = own.filter(state=Order.State.EXPECTED, note=ANOTHERS_TUBE, assay__in=to_come)
    receive([(order, to_come[order.assay_id]) for order in parted])


def expect_again(specimens: Iterable[Specimen]) -> None:
    """Their registration was a mistake, so the tubes that were ordered are still to come."""
    for chunk in chunks(list(specimens)):
        met = Order.objects.filter(specimen__in=chunk, state=Order.State.RECEIVED)
        met.filter(specimen__in=referring.standing().values("specimen")).update(note=order_doubts.DISPUTED)
        met.update(state=Order.State.EXPECTED, specimen=None, settled_at=None)
