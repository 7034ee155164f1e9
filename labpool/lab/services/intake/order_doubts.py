"""Why an order may not give its subject to a tube with its barcode. The order's note keeps the doubt."""

from collections.abc import Sequence
from datetime import datetime

from django.utils import timezone

from labpool.formats.records import SubjectDetails
from labpool.lab.models import Order
from labpool.lab.models.tube import name_key

# Stored orders are known by these very words.
ANOTHERS_TUBE = (
    "The tube with this barcode turned out to be another subject's, so its result does not answer this "
    "order. Tell whoever ordered it."
)
ANOTHER_DAY = (
    "The tube with this barcode was collected on another day, so it has not taken this order. "
    "If it is the right tube, a supervisor can join them."
)
DISPUTED = (
    "A refused message gave this barcode to another subject, so no tube takes this order by itself. "
    "Ask the sender which is right. Then cancel it, or have a supervisor join it to its tube."
)
UNAPPLIED = (
    "A refused message moved or cancelled this order, or gave it another subject, so no tube takes it by "
    "itself. Mend that message and try it again, or have a supervisor join the order to its tube."
)
RESTORED = (
    "A restored backup brought this order back as it was before it was changed, cancelled or disputed, so no "
    "tube takes it by itself. Ask the sender. Then cancel it, or have a supervisor join it to its tube."
)
OUT_OF_DATE = (UNAPPLIED, RESTORED)  # until a change of the order is accepted
IN_BRIEF = {
    RESTORED: "it was changed after the backup that was restored",
    UNAPPLIED: "a message that would have changed or cancelled it was refused",
    ANOTHERS_TUBE: "a tube with this barcode turned out to be another subject's",
    ANOTHER_DAY: "its day of collection is not the tube's",
    DISPUTED: "another message gave this barcode to another subject",
}


def are_different_days(*times: datetime | None) -> bool:
    return len({timezone.localdate(at) for at in times if at}) > 1


def doubt(
    order: Order, expected: Sequence[Order], subject: SubjectDetails | None, collected_at: datetime | None
) -> str:
    """For a tube with these details. A doubt about one of the barcode's `expected` orders is a doubt about
    the same subject's others."""
    alike = [other for other in expected if other.subject_id == order.subject_id]
    notes = {other.note for other in alike}
    is_named = (
        subject and subject.identifier and order.subject and name_key(subject.identifier) == order.subject.key
    )
    if DISPUTED in notes:
        return DISPUTED
    if order.note in OUT_OF_DATE:
        return order.note
    if ANOTHERS_TUBE in notes and not is_named:
        return ANOTHERS_TUBE
    if order.collected_at and collected_at:
        return ANOTHER_DAY if are_different_days(order.collected_at, collected_at) else ""
    is_stale = ANOTHER_DAY in notes or any(are_different_days(o.collected_at, collected_at) for o in alike)
    return ANOTHER_DAY if is_stale and not is_named else ""


def keep(order: Order, note: str) -> None:
    if order.note not in IN_BRIEF:
        order.note = note
        order.save(update_fields=["note"])
