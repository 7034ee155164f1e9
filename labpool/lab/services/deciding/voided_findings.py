"""Signals that files showed in wells that were voided already, as those of a cancelled batch are."""

from labpool.accounts.models import AuditEntry
from labpool.lab.chain.findings import Finding
from labpool.lab.models import Batch
from labpool.lab.services.entry import voided_signals


def find(batch: Batch) -> list[Finding]:
    entries = AuditEntry.objects.filter(
        action=voided_signals.ACTION, subject_type="specimen", subject_id__in=batch.specimens.values("id")
    )
    return [
        Finding("voided_signal", f"{what}, which was voided by then.")
        for what in dict.fromkeys(entries.order_by("id").values_list("reason", flat=True))
    ]
