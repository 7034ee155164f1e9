"""How many of a batch's pools were invalid, unexplained or discordant, for the overview's rates."""

from collections import Counter

from django.utils import timezone

from labpool.lab.models import PoolTally, Well
from labpool.lab.services.deriving import tallies
from labpool.lab.services.deriving.evidence import BatchRecord
from labpool.pooling.decoding import Call, Decision, Outcome, PoolState


def _was_unexplained(decision: Decision, place: int, members: list[int]) -> bool:
    """Also once it is explained, if only by a specimen that another pool had cleared."""
    if decision.pool_states.get(place) != PoolState.EXPLAINED:
        return decision.pool_states.get(place) == PoolState.UNEXPLAINED
    cleared = {specimen for missed in decision.false_negative_pools.values() for specimen in missed}
    return all(
        member in cleared for member in members if decision.verdicts[member].outcome == Outcome.POSITIVE
    )


def _fate(record: BatchRecord, place: int, once_invalid: set[str]) -> str | None:
    decisions = record.decisions.values()
    calls = {decision.pool_calls[place] for decision in decisions}
    if any(item.pool_states.get(place) in (PoolState.DISCORDANT, PoolState.SIGNED_OFF) for item in decisions):
        return "discordant"
    if any(_was_unexplained(decision, place, list(record.members[place])) for decision in decisions):
        return "unexplained"
    if Call.INVALID in calls or record.pools[place].label in once_invalid:
        return "invalid"
    return None if calls == {None} else "sound"


def _never_pooled(record: BatchRecord) -> list[bool]:
    """Whether each is positive for anything, as the batch's tallies count it."""
    own = {well.specimen_id for well in record.wells if well.specimen_id and well.stage == Well.Stage.POOLING}
    findings = tallies.specimen_findings(record) if own else {}
    return [
        found for place, found in findings.items() if found is not None and record.specimens[place].id in own
    ]


def update(record: BatchRecord) -> None:
    batch, chain = record.batch, record.chain
    once_invalid = {
        chain.wells[well_id].label
        for (well_id, _), calls in chain.counted.items()
        if chain.wells[well_id].pool_id and any(call.value == Call.INVALID for call in calls)
    }
    first_pools = (place for place in range(len(record.pools)) if place not in record.sub_pools)
    fates = Counter(filter(None, (_fate(record, place, once_invalid) for place in first_pools)))
    PoolTally.objects.filter(batch=batch).delete()
    if fates:
        alone = _never_pooled(record)
        PoolTally.objects.create(
            batch=batch,
            assay_id=batch.assay_id,
            day=timezone.localdate(batch.created_at),
            pools=fates.total(),
            invalid=fates["invalid"],
            unexplained=fates["unexplained"],
            discordant=fates["discordant"],
            alone_specimens=len(alone),
            alone_positives=sum(alone),
        )
