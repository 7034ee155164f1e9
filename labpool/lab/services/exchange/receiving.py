"""Taking in a message. It is stored and applied in one transaction, before anybody is told that it came."""

import hashlib
import logging
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from django.db import OperationalError, transaction
from django.db.models import QuerySet

from labpool.accounts import audit
from labpool.accounts.models import Role, User
from labpool.accounts.validation import printable
from labpool.formats.errors import BadFile
from labpool.formats.messages import analysers, astm, hl7
from labpool.formats.messages.acks import Fault
from labpool.formats.messages.orders import ORDER_TYPES, OrderLine, patient_identifier
from labpool.formats.problems import quoted
from labpool.formats.tables.limits import check_size
from labpool.lab.models import Assay, Message, Sender
from labpool.lab.models.tube import name_key
from labpool.lab.services.common.locking import lock_tubes
from labpool.lab.services.common.prepared import one_row, prepared
from labpool.lab.services.exchange import disputes, ordering, partners, sample_results
from labpool.lab.services.exchange.faults import NotTaken
from labpool.lab.services.files.uploads import refusing_bad_files
from labpool.refusals import Conflict
from labpool.wording import listed

NETWORK = "MLLP from "

logger = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Receipt:
    message: Message
    header: hl7.Message | None
    fault: Fault | None = None
    is_repeat: bool = False
    two_step_acks: bool = False


def refused() -> QuerySet[Message]:
    return Message.objects.filter(state=Message.State.REFUSED)


def receive_file(*, user: User | None, name: str, data: bytes) -> list[Receipt]:
    """Each message stands or falls alone. With no `user`, the file is from the watched folder."""
    if user:
        user.require(Role.TECHNICIAN, "upload messages")
    if not partners.is_on():
        raise Conflict("The exchange with other systems is off. An admin can set it up.")
    with refusing_bad_files():
        check_size(len(data))
        if not analysers.is_message(data):
            raise BadFile("This is neither HL7 nor ASTM.")
        data = astm.unframe(data) if astm.is_framed(data) else data
        parts = hl7.split(data) if hl7.is_hl7(data) else [data]
    source = f"{name[-120:]}, {f'uploaded by {user}' if user else 'in the watched folder'}"
    return [receive(part, f"The file {source}") for part in parts]


def receive(data: bytes, source: str) -> Receipt:
    """One that was accepted before changes nothing. One that was refused gets another chance."""
    header = _header(data)
    digest = _digest(data, header)
    with transaction.atomic():
        assays = lock_tubes("is_active", "rack_size", "rack_order", "linear_racks")
        message = one_row(Message, "digest", digest) or _new(digest, header)
        if message.state == Message.State.ACCEPTED:
            sender = _sender(header)
            return Receipt(
                message, header, is_repeat=True, two_step_acks=bool(sender and sender.two_step_acks)
            )
        message.keep(data)
        message.source = printable(source[:200])
        return _process(message, header, assays)


def refuse_too_large(start: bytes, source: str) -> Receipt:
    """Only its header is recorded."""
    header = _header(start)
    message = _new(hashlib.sha256(start).hexdigest(), header)
    message.source, message.state = source, Message.State.REFUSED
    message.note = f"The message is larger than {hl7.MAX_MESSAGE_BYTES >> 20} MB."
    Message.objects.bulk_create([message], ignore_conflicts=True)
    return Receipt(message, header, Fault.UNREADABLE)


def _header(data: bytes) -> hl7.Message | None:
    with suppress(BadFile):
        return hl7.header_of(data)
    return None


def _digest(data: bytes, header: hl7.Message | None) -> str:
    """Senders reuse ids, and give a message a new time when they send it again."""
    lines = data.strip(b"\r\n").splitlines()
    if header:
        fields = header.header.fields
        lines[0] = repr((fields[3:5], fields[9:12])).encode()
    return hashlib.sha256(b"\r".join(filter(None, lines))).hexdigest()


def _new(digest: str, header: hl7.Message | None) -> Message:
    if header is None:
        return Message(digest=digest)
    return Message(
        digest=digest,
        application=printable(header.application[:100]),
        type=printable(header.type[:20]),
        control_id=printable(header.control_id[:200]),
    )


def _sender(header: hl7.Message | None) -> Sender | None:
    if header is None:
        return None
    # An admin may have copied the whole of MSH-3, or only its first part.
    names = [name_key(printable(name[:200])) for name in (*header.header.fields[3:4], header.application)]
    found = (one_row(Sender, "key", name) for name in dict.fromkeys(names))
    return next((sender for sender in found if sender and sender.is_active), None)


def _process(message: Message, header: hl7.Message | None, assays: Mapping[int, Assay]) -> Receipt:
    sender, fault = _sender(header), None
    message.state = Message.State.ACCEPTED
    message.save()
    try:
        with transaction.atomic():
            message.note = _apply(message, header, sender, assays)
    except NotTaken as refusal:
        fault, message.note = refusal.fault, str(refusal)
    except BadFile as error:
        fault, message.note = Fault.MALFORMED if header else Fault.UNREADABLE, str(error)
    except OperationalError:
        raise  # it cannot be stored, so it must not be answered as if it were
    except Exception:  # one odd message must neither be lost nor hold up those after it
        logger.exception("Message %s could not be applied", message.pk)
        fault, message.note = Fault.INTERNAL, "Something went wrong in labpool. The log has the cause."
    if fault and fault != Fault.INTERNAL:
        _keep_disputes(message, sender)
    elif not fault and message.subject_key:
        for other in _refused_about(message.subject_key):  # such as a cancellation that came before its order
            if other.pk != message.pk and other.body and other.application == message.application:
                _doubt_cancelled(other, sender)
    message.state = Message.State.REFUSED if fault else Message.State.ACCEPTED
    message.save(update_fields=["state", "note", "subject_key"])
    return Receipt(message, header, fault, two_step_acks=bool(sender and sender.two_step_acks))


def _order_lines(message: Message, sender: Sender) -> list[OrderLine]:
    with suppress(BadFile):
        if (parsed := hl7.parse(message.data)).type in ORDER_TYPES:
            return ordering.lines_of_refused(parsed, sender)
    return []


@prepared
def _refused_about(subject_key: str) -> QuerySet[Message]:
    return refused().filter(subject_key=subject_key).order_by("id")


def _doubt_cancelled(message: Message, sender: Sender | None) -> None:
    if sender:
        disputes.doubt_cancelled(sender, _order_lines(message, sender))


def _keep_disputes(message: Message, sender: Sender | None) -> None:
    if sender and (lines := _order_lines(message, sender)):
        disputes.after_refusal(message, sender, lines)


def _apply(
    message: Message, header: hl7.Message | None, sender: Sender | None, assays: Mapping[int, Assay]
) -> str:
    is_from_file = not message.source.startswith(NETWORK)
    if is_from_file and astm.is_astm(message.data):
        return sample_results.take(message, analysers.read_reports(message.data))
    parsed = hl7.parse(message.data)
    message.subject_key = name_key(printable(patient_identifier(parsed)[:100]))
    is_analysers = analysers.analyser_of(parsed) is not None
    if sender is None and not (is_analysers and is_from_file):
        raise NotTaken(
            Fault.UNKNOWN_SENDER,
            f"{quoted(parsed.application)} is not a sender that labpool takes messages from. "
            "An admin can add it.",
        )
    if is_analysers:
        return sample_results.take(message, [analysers.report_in(parsed)])
    if sender is None or parsed.type not in ORDER_TYPES:
        raise NotTaken(
            Fault.UNSUPPORTED,
            f"labpool does not take {quoted(parsed.type)} from {sender}: only {listed(ORDER_TYPES)}, "
            "and the results of the analysers that it knows.",
        )
    return ordering.apply(message, parsed, sender, assays)


def retry(*, user: User, messages: Iterable[Message]) -> list[Receipt]:
    """In the order that they came, so that a cancellation finds its order."""
    user.require(Role.TECHNICIAN, "try a message again")
    receipts = []
    for pk in sorted(message.pk for message in messages):
        with transaction.atomic():
            assays = lock_tubes()
            message = Message.objects.get(pk=pk)
            if message.state == Message.State.ACCEPTED:
                receipts.append(Receipt(message, None, is_repeat=True))
            elif not message.body:
                message.note = "Its text is not kept, so its sender must send it again."
                receipts.append(Receipt(message, None, Fault.UNREADABLE))
            else:
                receipts.append(_try_again(message, assays))
                audit.record(user, "message tried again", message, after={"state": message.state})
    return receipts


def _try_again(message: Message, assays: Mapping[int, Assay]) -> Receipt:
    """What its sender has said since counts for more."""
    header = _header(message.data)
    sender = _sender(header)
    if sender and ordering.is_overtaken(message, sender, _order_lines(message, sender)):
        message.note = "A later message has changed its order since, so it is out of date. Dismiss it."
        message.save(update_fields=["note"])
        return Receipt(message, header, Fault.CLASH)
    receipt = _process(message, header, assays)
    if not receipt.fault and message.subject_key:
        since = Message.objects.filter(pk__gt=message.pk, subject_key=message.subject_key)
        for later in since.filter(application=message.application).exclude(state=Message.State.ACCEPTED):
            _keep_disputes(later, sender if later.body else None)
    return receipt


@transaction.atomic
def dismiss(*, user: User, messages: Iterable[Message]) -> int:
    user.require(Role.TECHNICIAN, "dismiss a message")
    lock_tubes()
    found = list(refused().filter(pk__in=[message.pk for message in messages]))
    refused().filter(pk__in=[message.pk for message in found]).update(state=Message.State.DISMISSED)
    for message in found:
        audit.record(user, "message dismissed", message)
    return len(found)
