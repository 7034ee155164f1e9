"""A file, or a scan, finds its plate by the plate's own barcode, which may later prove to be another's."""

from collections.abc import Iterator

from labpool.accounts.models import AuditEntry
from labpool.lab.chain.findings import Finding
from labpool.lab.chain.links import Chain
from labpool.lab.models import Plate
from labpool.lab.services.batching.aliases import was_filled_by


def find(chain: Chain) -> list[Finding]:
    counted = [run for run in chain.runs.values() if not run.discard_reason]
    read_on = Plate.objects.filter(barcode__in={run.read_on for run in counted})
    # One list of ids: given an OR with a subquery, PostgreSQL reads every plate's audit entries.
    plate_ids = {run.plate_id for run in counted} | set(read_on.values_list("pk", flat=True))
    entries = AuditEntry.objects.filter(
        subject_type="plate", subject_id__in=plate_ids, before__has_key="alias"
    )
    return [
        Finding(
            "alias_changed", f"{told} Check that the results are of the plate that holds these specimens."
        )
        for entry in entries.order_by("id")
        for told in _told(chain, entry)
    ]


def _told(chain: Chain, entry: AuditEntry) -> Iterator[str]:
    if entry.before["alias"] and _was_in_use(chain, entry):
        yield (
            f"{entry.subject} had the barcode {entry.before['alias']} until {entry.user_name} changed that, "
            f"because “{entry.reason}”."
        )
    if other := entry.after.get("was_on"):
        yield f"{entry.subject} was given the barcode {entry.after['alias']}, under which {other} was filled."


def _was_in_use(chain: Chain, entry: AuditEntry) -> bool:
    """A barcode that was put right before the plate was filled, stamped or read has misled nothing."""
    plate = chain.plates.get(entry.subject_id)
    if plate and plate.stamped_at and plate.stamped_at <= entry.at:
        return True
    return was_filled_by(entry.subject_id, entry.at) or any(
        run.read_on == entry.subject and run.started_at <= entry.at and not run.discard_reason
        for run in chain.runs.values()
    )
