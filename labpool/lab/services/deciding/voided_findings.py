"""Signals that files showed in wells that were voided already, as those of a cancelled batch are."""

from labpool.accounts.models import AuditEntry
from labpool.lab.chain.findings import Finding
from labpool.lab.models import Batch, Specimen
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.lab.services.entry import voided_signals


@prepared
def _noted(batch_id: int) -> Tuples:
    own = Specimen.objects.filter(batch=batch_id).values("id")
    entries = AuditEntry.objects.filter(
        action=voided_signals.ACTION, subject_type="specimen", subject_id__in=own
    )
    return entries.order_by("id").values_list("reason")


def find(batch: Batch) -> list[Finding]:
    return [
        Finding("voided_signal", f"{what}, which was voided by then.")
        for (what,) in dict.fromkeys(_noted(batch.pk))
    ]
