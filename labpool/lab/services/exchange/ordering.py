"""Applying a message's orders, changes and cancellations. The caller holds `lock_tubes`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict

from labpool.accounts import audit
from labpool.formats.errors import BadFile
from labpool.formats.messages import hl7
from labpool.formats.messages.acks import Fault
from labpool.formats.messages.orders import Action, BarcodeField, OrderLine, mentioned_in, orders_in
from labpool.formats.problems import quoted
from labpool.formats.records import Sex, SpecimenRow, SubjectDetails
from labpool.lab.models import Assay, Message, Order, Sender, Subject, Submitter
from labpool.lab.models.specimen import barcode_key
from labpool.lab.models.tube import name_key
from labpool.lab.services.common.names import find_or_make
from labpool.lab.services.common.prepared import has_row, one_row
from labpool.lab.services.exchange import orders
from labpool.lab.services.exchange.faults import NotTaken
from labpool.lab.services.intake import ordered, subjects
from labpool.lab.services.intake.order_doubts import ANOTHER_DAY, OUT_OF_DATE
from labpool.lab.services.intake.specimen_rows import clean_rows
from labpool.refusals import Refusal
from labpool.wording import listed


def _barcode_field(sender: Sender) -> BarcodeField | None:
    return BarcodeField.parse(sender.barcode_field) if sender.barcode_field else None


def lines_of_refused(parsed: hl7.Message, sender: Sender) -> list[OrderLine]:
    try:
        return orders_in(parsed, _barcode_field(sender))
    except BadFile:
        return mentioned_in(parsed, _barcode_field(sender))


def is_overtaken(message: Message, sender: Sender, lines: Sequence[OrderLine]) -> bool:
    """It changes an order that a later message has changed since."""
    numbers = {line.number for line in lines if line.action == Action.CHANGE} - {""}
    return sender.orders.filter(number__in=numbers, message__gt=message.pk).exists()


def apply(message: Message, parsed: hl7.Message, sender: Sender, assays: Mapping[int, Assay]) -> str:
    """Gives a line that says what was done."""
    lines = orders_in(parsed, _barcode_field(sender))
    taker = _Taker(message, sender, assays, parsed.header.get(4)[:100], lines)
    changes = [(line, taker.numbered(line)) for line in lines if line.action == Action.CHANGE]
    # What ends an order comes last, so that a tube which is ordered anew stays in the queue.
    renewed = {line.number for line in lines if line.action != Action.CANCEL}
    for line in sorted(lines, key=lambda line: line.action == Action.CANCEL and line.number not in renewed):
        taker.take(line)
    for line, earlier in changes:
        taker.cancel_replaced(line, earlier)
    for action, touched in taker.done.items():
        for order in {order.barcode_key: order for order in touched}.values():  # found by each barcode
            after = {"barcode": order.barcode, "message": message.pk}
            audit.record(None, f"orders {action}", order, after=after, origin=orders.origin(sender))
    said = [f"{action.capitalize()}: {listed(map(_brief, found))}." for action, found in taker.done.items()]
    return " ".join(said) or "It changed nothing."


def _brief(order: Order) -> str:
    return f"{order.test} on {order.barcode}"


@contextmanager
def _refusing_as(fault: Fault) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise NotTaken(fault, str(refusal)) from None


def _live_orders(key: str) -> list[Order]:
    if not has_row(Order, "barcode_key", key):
        return []
    live = Order.objects.filter(barcode_key=key).exclude(state=Order.State.CANCELLED)
    return list(live.select_related("subject", "specimen").order_by("id"))


def _subject_id(details: SubjectDetails | None, submitter: Submitter) -> int | None:
    """Most are new, and `find_or_make` is built for thousands at once."""
    if details and not has_row(Subject, "key", key := name_key(details.identifier)):
        return Subject.objects.create(**asdict(details), key=key, submitter=submitter).pk
    [subject], _ = subjects.find_or_make([(details, submitter)])
    return subject.pk if subject else None


def details_in(line: OrderLine) -> SubjectDetails:
    who = line.patient
    return SubjectDetails(
        who.identifier, who.family_name, who.given_name, who.birth_date, Sex.parse(who.sex) or ""
    )


def cancels(line: OrderLine, order: Order) -> bool:
    """For an order with its number. Without a number, only the barcode tells."""
    is_its_tube = barcode_key(line.barcode) == order.barcode_key or bool(line.number and not line.barcode)
    return is_its_tube and line.test in ("", order.test)


class _Taker:
    def __init__(
        self,
        message: Message,
        sender: Sender,
        assays: Mapping[int, Assay],
        facility: str,
        lines: Sequence[OrderLine],
    ) -> None:
        self.message, self.sender, self.assays = message, sender, assays
        self.facility, self.lines = facility, lines
        self.tests = {name_key(code): assay_id for code, assay_id in sender.tests.items()}
        self.done: dict[str, list[Order]] = {}
        self.subject_ids: dict[int, int | None] = {}  # by submitter: a message has one patient

    def take(self, line: OrderLine) -> None:
        code = next((key for key in map(name_key, (line.test, line.other_test)) if key in self.tests), None)
        if line.action == Action.CANCEL:
            self._cancel_line(line, is_ours=code is None or self.tests[code] is not None)
            return
        if code is None:
            raise NotTaken(
                Fault.UNKNOWN_CODE,
                f"{self.sender} ordered the test {quoted(line.test)}, which labpool does not know. "
                "An admin can add it to that sender's tests.",
            )
        if assay := self.assays.get(self.tests[code]):
            self._place(line, assay)

    def _place(self, line: OrderLine, assay: Assay) -> None:
        row = self._row(line, assay)
        same = None
        for other in _live_orders(barcode_key(row.barcode)):
            is_this = (other.sender_id, other.number) == (self.sender.pk, line.number)
            is_open = other.state == Order.State.EXPECTED
            if is_this and other.test == line.test and (is_open or line.number or orders.is_in_hand(other)):
                same = other
            may_differ = is_this and is_open and line.action == Action.CHANGE
            if (is_open or other is same) and not may_differ:
                self._check_subject(other, row.subject)
        if same and same.specimen:  # the order itself may have named nobody
            self._check_subject(same, row.subject, same.specimen.subject)
        if same is None:
            self._save(Order(sender=self.sender), line, row, assay, "expected")
        elif line.action == Action.CHANGE and same.state == Order.State.EXPECTED:
            self._save(same, line, row, assay, "changed")

    def _row(self, line: OrderLine, assay: Assay) -> SpecimenRow:
        if not line.barcode:
            raise NotTaken(
                Fault.MISSING,
                f"Order {quoted(line.number)} has no barcode in "
                f"{self.sender.barcode_field or 'SAC-3 or SPM-2'}. "
                "If the sender puts it elsewhere, an admin can name that field.",
            )
        if not assay.is_active:
            raise NotTaken(
                Fault.UNKNOWN_CODE, f"{quoted(line.test)} stands for {assay}, which is out of use."
            )
        row = SpecimenRow(
            line.barcode,
            collected_at=line.collected_at,
            subject=details_in(line),
            submitter=self.sender.submitter or line.facility or self.facility or self.sender.application,
            specimen_type=line.specimen_type,
        )
        with _refusing_as(Fault.MALFORMED):
            return clean_rows([row], assay)[0]

    def _check_subject(
        self, order: Order, details: SubjectDetails | None, known: Subject | None = None
    ) -> None:
        known = known or order.subject
        if known and details and (differing := subjects.differences(known.details, details)):
            raise NotTaken(
                Fault.CLASH,
                f"{order} is for a subject with another {listed(differing)}. Ask the sender which is right.",
            )

    def _save(self, order: Order, line: OrderLine, row: SpecimenRow, assay: Assay, action: str) -> None:
        known = one_row(Submitter, "key", name_key(row.submitter))
        submitter = known or find_or_make(Submitter, [row.submitter])[row.submitter]
        if submitter.pk not in self.subject_ids:
            self.subject_ids[submitter.pk] = _subject_id(row.subject, submitter)
        order.message, order.assay, order.submitter = self.message, assay, submitter
        before, order.subject_id = order.subject_id, self.subject_ids[submitter.pk]
        is_redated = order.note == ANOTHER_DAY and order.collected_at != row.collected_at
        if before != order.subject_id or is_redated or order.note in OUT_OF_DATE:
            order.note = ""  # the doubt was about what it said before
        order.number, order.test, order.urgent = line.number, line.test, line.urgent
        order.barcode, order.barcode_key = row.barcode, barcode_key(row.barcode)
        order.specimen_type, order.collected_at = row.specimen_type, row.collected_at
        order.echoed = {
            name: getattr(line, name) for name in ("test_name", "test_system", "namespace", "clinician")
        }
        order.echoed |= {
            name: getattr(line.patient, name) for name in ("identifier", "authority", "identifier_type")
        }
        order.save()
        ordered.forget_unused([before] if before else [])
        with _refusing_as(Fault.CLASH):
            joined = orders.join_tube(order)
        self.done.setdefault("received" if joined else action, []).append(order)

    def numbered(self, line: OrderLine) -> list[Order]:
        found = self.sender.orders.filter(number=line.number).select_related("subject").order_by("id")
        return list(found if line.number else found.filter(barcode_key=barcode_key(line.barcode)))

    def cancel_replaced(self, line: OrderLine, earlier: Sequence[Order]) -> None:
        """A change names the order's tubes anew, and its test too where that cannot be mistaken."""
        live = [
            order
            for order in self.numbered(line)
            if order in earlier and order.state != Order.State.CANCELLED
        ]
        kept = {(item.test, barcode_key(item.barcode)) for item in self.lines if item.number == line.number}
        has_one_test = len({order.test for order in live}) == 1
        for order in live:
            if (has_one_test or order.test == line.test) and (order.test, order.barcode_key) not in kept:
                self._cancel(order)

    def _cancel_line(self, line: OrderLine, *, is_ours: bool) -> None:
        found = [order for order in self.numbered(line) if cancels(line, order)]
        if is_ours and not found:
            raise NotTaken(
                Fault.UNKNOWN_KEY,
                f"{self.sender} cancels the order {quoted(line.number or line.barcode)}, "
                "but labpool has none with that number, test and barcode.",
            )
        for order in found:
            if order.state != Order.State.CANCELLED:
                self._check_subject(order, SubjectDetails(line.patient.identifier))
                self._cancel(order)

    def _cancel(self, order: Order) -> None:
        with _refusing_as(Fault.TOO_LATE):
            orders.cancel(order, f"Cancelled by {self.sender}.")
        self.done.setdefault("cancelled", []).append(order)
