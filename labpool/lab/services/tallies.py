"""A batch's positives, as the prevalence estimate needs them.

Negatives finish before positives do, so counting finished specimens, or only finished batches, would
underestimate. A batch therefore counts whole as soon as its pools are called, and until the retests
are in, the pools' likelihood says how many of the unresolved specimens to expect positive.
"""

from collections import Counter

from django.utils import timezone

from labpool.lab.models import Tally
from labpool.lab.services.evidence import BatchRecord
from labpool.pooling.decoding import FLAGGED_CALLS, Call, Outcome
from labpool.pooling.prevalence import pooled_estimate


def _expected_positives(record: BatchRecord) -> float:
    """Among the pooled specimens, from the pools alone."""
    groups = []
    for place, pool in enumerate(record.pools):
        calls = [decision.pool_calls[place] for decision in record.decisions.values()]
        if any(call in FLAGGED_CALLS for call in calls):
            groups.append((pool.size, 1, 1))
        elif all(call == Call.NEGATIVE for call in calls):
            groups.append((pool.size, 1, 0))
    if not groups:
        return 0
    # Half a negative pool more keeps a small batch whose pools are all positive from reading as 100%.
    groups.append((max(record.batch.pool_size // 2, 1), 1, 0))
    pooled = len({specimen for members in record.members for specimen in members})
    return pooled_estimate(groups).value * pooled


def update(record: BatchRecord) -> None:
    batch = record.batch
    batch.tallies.all().delete()
    if all(call is None or call == Call.INVALID for calls in record.calls.values() for call in calls):
        return
    tested: Counter[str] = Counter()
    positive: Counter[str] = Counter()
    unresolved: Counter[str] = Counter()
    for place, specimen in enumerate(record.specimens):
        outcomes = {decision.verdicts[place].outcome for decision in record.decisions.values()}
        if Outcome.PENDING in outcomes:
            return
        if specimen.missed_pools:
            continue
        tested[specimen.cohort] += 1
        if outcomes & {Outcome.POSITIVE, Outcome.INCONCLUSIVE}:
            positive[specimen.cohort] += 1
        elif outcomes & {Outcome.RETEST, Outcome.INVALID}:
            unresolved[specimen.cohort] += 1
    share = 0.0
    if unresolved:
        share = min(max((_expected_positives(record) - positive.total()) / unresolved.total(), 0), 1)
    Tally.objects.bulk_create(
        Tally(
            batch=batch,
            assay_id=batch.assay_id,
            cohort=cohort,
            day=timezone.localdate(batch.created_at),
            specimens=specimens,
            positives=positive[cohort] + share * unresolved[cohort],
        )
        for cohort, specimens in tested.items()
    )
