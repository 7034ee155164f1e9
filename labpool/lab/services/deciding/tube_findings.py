"""What has been learnt of a batch's tubes since it was made, while it still has results to release."""

from collections import defaultdict
from collections.abc import Iterator

from django.db.models import QuerySet

from labpool.accounts.models import AuditEntry
from labpool.lab.chain.findings import Finding
from labpool.lab.chain.links import Chain
from labpool.lab.models import Batch, Specimen, SpecimenHold
from labpool.lab.services.common.bulk import chunks
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.pooling.decoding import Outcome
from labpool.wording import listed


def find(batch: Batch, chain: Chain) -> list[Finding]:
    if batch.step == Batch.Step.DONE or not chain.calls:
        return []
    return [*_closed(chain), *_elsewhere(batch), *_closed_before(batch), *_relabelled(batch)]


def _closed(chain: Chain) -> Iterator[Finding]:
    """The reason may speak against the result, as "wrong name on the label" does."""
    by_reason: dict[str, list[str]] = defaultdict(list)
    for place, specimen in enumerate(chain.specimens):
        if specimen.closed_reason and any(
            chain.verdict((place, analyte)).outcome != Outcome.INVALID for analyte in chain.decisions
        ):
            by_reason[specimen.closed_reason].append(specimen.barcode)
    for reason, barcodes in by_reason.items():
        yield Finding(
            "closed_tube", f"Closed because “{reason}”, and still given a result: {listed(barcodes)}."
        )


@prepared
def _on_its_tubes(batch_id: int, assay_id: int) -> Tuples:
    others = Specimen.objects.filter(tube__specimens__batch=batch_id).exclude(assay=assay_id)
    return others.order_by("id").values_list("id", "barcode", "assay__name", "closed_reason")


def _elsewhere(batch: Batch) -> Iterator[Finding]:
    rows = _on_its_tubes(batch.pk, batch.assay_id)
    open_here = batch.specimens.filter(closed_at=None).values_list("barcode", flat=True)
    still_open = set(open_here) if any(reason for *_, reason in rows) else set()
    said: dict[tuple[str, str], list[str]] = defaultdict(list)
    for _, barcode, assay, reason in rows:
        if reason and barcode in still_open:
            said["closed_tube", f"Closed for {assay} because “{reason}”"].append(barcode)
    for ids in chunks([row[0] for row in rows]):
        holds = SpecimenHold.objects.filter(specimen__in=ids, lifted_at=None, traced="").order_by("id")
        for barcode, assay, reason in holds.values_list(
            "specimen__barcode", "specimen__assay__name", "reason"
        ):
            said["held_elsewhere", f"Held for {assay} because “{reason}”"].append(barcode)
    for (kind, what), barcodes in said.items():
        yield Finding(kind, f"{what}: {listed(barcodes)}. Check whether that bears on this assay too.")


@prepared
def _closed_namesakes(batch_id: int, assay_id: int) -> Tuples:
    own = Specimen.objects.filter(batch=batch_id).values("search_key")
    closed = Specimen.objects.filter(search_key__in=own, closed_at__isnull=False).exclude(assay=assay_id)
    return closed.order_by("id").values_list("id", flat=True)


def _closed_before(batch: Batch) -> Iterator[Finding]:
    """A barcode that another assay had closed is registered as a new tube, but may be that very one."""
    said: dict[str, list[str]] = defaultdict(list)
    for ids in chunks(_closed_namesakes(batch.pk, batch.assay_id)):
        others = list(
            Specimen.objects.filter(pk__in=ids).select_related("manifest").prefetch_related("assay")
        )
        own = batch.specimens.filter(search_key__in=[item.search_key for item in others], closed_at=None)
        by_key = {item.barcode_key: item for item in own}
        for other in others:
            item = by_key.get(other.barcode_key)
            if item and item.tube_id != other.tube_id and other.was_just_closed(item.registered_at):
                said[f"Closed for {other.assay} because “{other.closed_reason}”"].append(item.barcode)
    for what, barcodes in said.items():
        yield Finding(
            "closed_tube",
            f"{what}, and then registered here: {listed(barcodes)}. Check that each was tested.",
        )


@prepared
def _new_barcodes(batch_id: int) -> QuerySet[AuditEntry]:
    own = Specimen.objects.filter(batch=batch_id).values("id")
    entries = AuditEntry.objects.filter(
        subject_type="specimen", subject_id__in=own, before__has_key="barcode"
    )
    return entries.order_by("id")


def _relabelled(batch: Batch) -> Iterator[Finding]:
    for entry in (entry for entry in _new_barcodes(batch.pk) if entry.at >= batch.created_at):
        yield Finding(
            "barcode_changed",
            f"The tube that was batched as {entry.before['barcode']} became {entry.after['barcode']}: "
            f"{entry.user_name} changed that because “{entry.reason}”. Check that the result is that tube's.",
        )
