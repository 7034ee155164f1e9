"""An order may have been on the wrong tube, or been taken from the right one."""

from collections.abc import Iterator

from django.db.models import Exists, OuterRef

from labpool.lab.chain.findings import Finding
from labpool.lab.models import Batch, Order, Specimen
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.lab.services.intake.order_doubts import ANOTHERS_TUBE
from labpool.wording import listed


@prepared
def _cancelled_late(batch_id: int) -> Tuples:
    noted = Order.objects.filter(
        specimen__tube__specimens__batch=batch_id, state=Order.State.RECEIVED
    ).exclude(note="")
    return noted.order_by("id").values_list("barcode")


@prepared
def _parted(batch_id: int) -> Tuples:
    parted = Order.objects.filter(state=Order.State.EXPECTED, note=ANOTHERS_TUBE)
    own = Specimen.objects.filter(batch=batch_id, barcode_key=OuterRef("barcode_key"))
    return parted.filter(Exists(own)).order_by("id").values_list("barcode")


def find(batch: Batch) -> Iterator[Finding]:
    if barcodes := dict.fromkeys(barcode for (barcode,) in _cancelled_late(batch.pk)):
        yield Finding(
            "order_cancelled",
            f"The order for {listed(barcodes)} was cancelled too late, and its result will be sent. "
            "If it was placed on the wrong tube, correct the subject.",
        )
    if barcodes := dict.fromkeys(barcode for (barcode,) in _parted(batch.pk)):
        yield Finding(
            "subject_changed",
            f"{listed(barcodes)} was ordered for one subject, and then corrected to another, who will get "
            "its result. Check the label.",
        )
