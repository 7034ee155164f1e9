"""A refused order may name its barcode's subject before any tube has one. The caller holds `lock_tubes`."""

from collections.abc import Collection, Mapping
from datetime import timedelta

from labpool import clock
from labpool.accounts import audit
from labpool.accounts.models import AuditEntry
from labpool.lab.models import Message, Order, Specimen
from labpool.lab.models.specimen import barcode_key
from labpool.lab.services.common.prepared import has_row
from labpool.lab.services.deriving import referring

ACTION = "order refused"
AWAITS_ITS_TUBE = timedelta(days=14)
CHECK = "Check the label, and correct the subject if it is wrong."


def note(message: Message, barcodes: Collection[str], numbers: Collection[str], origin: str) -> None:
    """In the audit log, as a message's text cannot be searched by barcode."""
    noted = AuditEntry.objects.filter(subject_type="message", subject_id=message.pk, action=ACTION)
    if barcodes and message.subject_key and not noted.exists():
        after = {"barcodes": sorted(barcodes), "orders": sorted(numbers)}
        audit.record(None, ACTION, message, after=after, origin=origin)


def refer(specimen_ids: Mapping[str, int]) -> None:
    """For specimens that are new, or have a new subject or barcode. Their ids are by barcode. An order
    that was sent again, and accepted, says nothing more."""
    if not has_row(AuditEntry, "action", ACTION):
        return
    by_key = {barcode_key(barcode): pk for barcode, pk in specimen_ids.items()}
    recent = AuditEntry.objects.filter(action=ACTION, at__gte=clock.now() - AWAITS_ITS_TUBE)
    for message_id, after in recent.order_by("id").values_list("subject_id", "after"):
        for key in by_key.keys() & map(barcode_key, after["barcodes"]):
            if not Order.objects.filter(number__in=after["orders"], message__gt=message_id).exists():
                _weigh(Message.objects.defer("body").get(pk=message_id), by_key[key])


def _weigh(message: Message, specimen_id: int) -> None:
    specimen = Specimen.objects.described().get(pk=specimen_id)
    said, known = message.subject_key, specimen.subject.key if specimen.subject else ""
    if message.state == Message.State.ACCEPTED or not (said and known) or said == known:
        return
    its_own = Specimen.objects.with_barcode(specimen.barcode).filter(
        tube__subject__key=said, status=Specimen.Status.FINISHED
    )
    if not its_own.exists():  # or else the barcode is in use again
        reason = (
            f"{message.application} says that this tube is from a subject with another identifier. {CHECK}"
        )
        referring.doubt_tubes([specimen.tube_id], reason, f"message {message.pk}")
