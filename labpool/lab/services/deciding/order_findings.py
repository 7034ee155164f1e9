"""An order that was cancelled too late may have been on the wrong tube, which then has its patient."""

from labpool.lab.chain.findings import Finding
from labpool.lab.models import Batch, Order
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.wording import listed


@prepared
def _cancelled_late(batch_id: int) -> Tuples:
    noted = Order.objects.filter(
        specimen__tube__specimens__batch=batch_id, state=Order.State.RECEIVED
    ).exclude(note="")
    return noted.order_by("id").values_list("barcode")


def find(batch: Batch) -> list[Finding]:
    barcodes = list(dict.fromkeys(barcode for (barcode,) in _cancelled_late(batch.pk)))
    message = (
        f"The order for {listed(barcodes)} was cancelled too late, and its result will be sent. "
        "If it was placed on the wrong tube, correct the subject."
    )
    return [Finding("order_cancelled", message)] if barcodes else []
