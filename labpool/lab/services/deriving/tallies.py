"""A batch's positives, as the prevalence estimate needs them.

Negatives finish before positives do, so counting finished specimens, or only finished batches, would
underestimate. A batch therefore counts whole as soon as its pools are called, and until the retests
are in, the pools' likelihood says how many of the unresolved specimens to expect positive.
"""

from collections import defaultdict

from django.utils import timezone

from labpool.lab.models import Tally
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.pooling.decoding import FLAGGED_CALLS, Call, Outcome
from labpool.pooling.prevalence import pooled_estimate


def _pooled_prevalence(record: BatchRecord) -> float | None:
    """From the pools alone; None if none has a valid call."""
    groups = []
    for place, pool in enumerate(record.pools):
        if pool.is_sub_pool:  # made of suspects, so no fair sample
            continue
        calls = [decision.pool_calls[place] for decision in record.decisions.values()]
        if any(call in FLAGGED_CALLS for call in calls):
            groups.append((pool.size, 1, 1))
        elif all(call == Call.NEGATIVE for call in calls):
            groups.append((pool.size, 1, 0))
    if not groups:
        return None
    # Half a negative pool more keeps a small batch whose pools are all positive from reading as 100%.
    groups.append((max(record.batch.pool_size // 2, 1), 1, 0))
    return pooled_estimate(groups).value


def specimen_findings(record: BatchRecord) -> dict[int, bool | None]:
    """Whether each specimen is positive for anything, or None while that is open. Empty while any awaits
    its first call."""
    findings: dict[int, bool | None] = {}
    for place, specimen in enumerate(record.specimens):
        outcomes = {decision.verdicts[place].outcome for decision in record.decisions.values()}
        if Outcome.PENDING in outcomes:
            return {}
        if outcomes & {Outcome.POSITIVE, Outcome.INCONCLUSIVE}:
            findings[place] = True
        elif not (specimen.missed_pools and specimen.closed_reason):
            findings[place] = None if outcomes & {Outcome.RETEST, Outcome.INVALID} else False
    return findings


def _chances(record: BatchRecord) -> dict[int, float]:
    """Each specimen's chance of being positive. One that no valid test says anything of is left out."""
    known = specimen_findings(record)
    chances = {place: float(found) for place, found in known.items() if found is not None}
    pooled = {place for members in record.members for place in members} & known.keys()
    unresolved = pooled - chances.keys()
    if unresolved and (prevalence := _pooled_prevalence(record)) is not None:
        to_find = prevalence * len(pooled) - sum(chances.get(place, 0) for place in pooled)
        chances |= dict.fromkeys(unresolved, min(max(to_find / len(unresolved), 0), 1))
    return chances


def update(record: BatchRecord) -> None:
    batch = record.batch
    by_cohort: dict[str, list[float]] = defaultdict(list)
    for place, chance in _chances(record).items():
        by_cohort[record.specimens[place].cohort].append(chance)
    batch.tallies.all().delete()
    Tally.objects.bulk_create(
        Tally(
            batch=batch,
            assay_id=batch.assay_id,
            cohort=cohort,
            day=timezone.localdate(batch.created_at),
            specimens=len(chances),
            positives=sum(chances),
        )
        for cohort, chances in by_cohort.items()
    )
