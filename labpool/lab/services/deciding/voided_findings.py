"""Signals that files showed in voided wells, such as a cancelled batch's, and that never became calls."""

from collections.abc import Iterator

from labpool.accounts.models import AuditEntry
from labpool.lab.chain.findings import Finding
from labpool.lab.models import Batch, Member, ResultsImport, Specimen, Well
from labpool.lab.services.common.prepared import Tuples, prepared
from labpool.lab.services.deriving import batch_rows, chain_loading
from labpool.lab.services.entry import voided_signals
from labpool.pooling.decoding import FLAGGED_CALLS
from labpool.wording import listed


@prepared
def _noted(batch_id: int) -> Tuples:
    own = Specimen.objects.filter(batch=batch_id).values("id")
    entries = AuditEntry.objects.filter(
        action=voided_signals.ACTION, subject_type="specimen", subject_id__in=own
    )
    return entries.order_by("id").values_list("reason")


@prepared
def _voided_wells(batch_id: int) -> Tuples:
    """Its own, and those of the batches that were made and cancelled while its specimens were here."""
    first = batch_rows.first_registered(batch_id)
    cancelled = Batch.objects.filter(step=Batch.Step.CANCELLED, created_at__gte=first)
    voided, columns = Well.objects.exclude(voided_at=None), ("id", "plate", "label", "pool", "specimen")
    own = voided.filter(batch=batch_id).values_list(*columns)
    return own.union(voided.filter(batch__in=cancelled).values_list(*columns))


def _that_held_its_specimens(batch: Batch) -> list[tuple[int, int, str]]:
    if not (wells := _voided_wells(batch.pk)):
        return []
    specimens = set(batch.specimens.values_list("id", flat=True))
    pools = set(Member.objects.filter(specimen__batch=batch).values_list("pool", flat=True).distinct())
    return [(pk, plate, label) for pk, plate, label, pool, own in wells if pool in pools or own in specimens]


def _voided_since(batch: Batch) -> Iterator[str]:
    wells = _that_held_its_specimens(batch)
    labels = {pk: label for pk, _, label in wells}
    for file in chain_loading.seen_files({plate_id for _, plate_id, _ in wells}):
        lit = [labels[pk] for (pk, _), call in file.shown.items() if pk in labels and call in FLAGGED_CALLS]
        imported = ResultsImport.objects.filter(upload__sha256=file.sha256)
        if lit and not imported.exists():
            yield (
                f"{file.name} was given for {file.read_on}, and never imported. It has a signal in "
                f"{listed(dict.fromkeys(lit))}, voided since."
            )


def find(batch: Batch) -> list[Finding]:
    before = (f"{what}, which was voided by then." for (what,) in _noted(batch.pk))
    return [Finding("voided_signal", message) for message in dict.fromkeys([*before, *_voided_since(batch)])]
